# The manual as a site. `mkdocs serve` shows it, and `mkdocs build` writes it to site/. Neither needs a network.
site_name: percid
site_description: Stock assessment, from agency records to a published total allowable catch
strict: true
use_directory_urls: false # so that the built pages also open straight from a folder
exclude_docs: |
  site/*.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # web fonts would come from another site
  icon:
    logo: material/fish
  features: [navigation.tabs, navigation.footer, content.code.copy, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey }

extra_css: [site/manual.css]
hooks: [docs/site/equations.py]
plugins:
  - search:
      separator: '[\s\-,:=\[\]()"/.]+' # so that a key is found within `harvest.max_change=0.1`

markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.arithmatex: { generic: true, inline_syntax: [dollar], block_syntax: [dollar] }
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences

nav:
  - Home: index.md
  - Learn:
      - learn/tutorial.md
      - learn/advice.md
      - learn/demo.md
      - learn/coming-from.md
      - learn/glossary.md
  - Do:
      - do/winter-routine.md
      - do/add-records.md
      - do/held-back.md
      - do/check-a-fit.md
      - do/explain-a-change.md
      - do/what-if.md
      - do/approve.md
      - do/read-the-dashboard.md
      - do/query.md
      - do/compare-models.md
      - do/test-a-policy.md
      - do/import-a-stock.md
      - do/schedule.md
      - do/back-up-and-upgrade.md
      - do/recover.md
  - Methods:
      - methods/catch-at-age.md
      - methods/state-space.md
      - methods/length-model.md
      - methods/posterior.md
      - methods/model-comparison.md
      - methods/harvest-rules.md
      - methods/forecast.md
      - methods/diagnostics.md
      - methods/surveys.md
      - methods/standardized-indices.md
      - methods/fisheries.md
      - methods/fish-samples.md
      - methods/policy-studies.md
      - methods/simulation-studies.md
      - methods/references.md
  - Reference:
      - reference/commands.md
      - reference/stock-file.md
      - reference/settings.md
      - reference/input-files.md
      - reference/extracts.md
      - reference/agency-formats.md
      - reference/raw-records.md
      - reference/model-files.md
      - reference/rules.md
      - reference/tables.md
      - reference/warehouse.md
      - reference/published-files.md
      - reference/routes.md
      - reference/python.md
      - reference/limits.md
  - Evidence:
      - evidence/index.md
      - evidence/agreement.md
      - evidence/coverage.md
      - evidence/slips.md
      - evidence/faults.md
      - evidence/simulation-studies.md
      - evidence/policy-studies.md
      - evidence/benchmarks.md
  - Maintain:
      - contributing.md
      - maintain/adding.md
      - maintain/testing.md
      - maintain/releases.md
