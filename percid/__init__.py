"""Stock assessment, from agency records to a published recommended harvest and total allowable catch.

The whole Python interface is `open_project`, `Project` and `PercidError`, the `status` that a policy study
gives a rule of your own, and a few modules to run or load. These keep working from one version to the next.
All else in percid's packages may change. The three names can also be imported from `pipelines`.

```python
from percid import open_project

project = open_project("lake")
shares = project.table("tac_shares")
ssb = project.query("SELECT year, ssb_kg FROM stock_summary WHERE stock = ? AND year > ?", "walleye", 2020)

trial = project.fit("walleye", {"natural_mortality": 0.28, "harvest": {"max_change": 0.1}})
print(trial["tac"]["tac"], trial["warnings"])
```
"""

from percid.api import PercidError, Project, open_project

__all__ = ["PercidError", "Project", "open_project"]
