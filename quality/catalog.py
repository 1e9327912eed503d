"""Every rule that the records are checked against.

Each fault is a **finding**, with its rule, file, line, column and value. An **error** holds back its stock
until it is fixed or waived, and the other stocks go on. One whose stock cannot be told, such as a damaged
file, holds back every stock. A **warning** is published beside the advice. `percid check` lists both without
fitting anything. More than five unwaived warnings of one rule, series and column are given as one, at the
latest row, with all their years.

The file reader applies the rules for files. The others run as Great Expectations suites, whose results are in
the table `expectations`.

A waiver in percid.toml accepts a finding, and its reason is published with the advice:

```toml
[[waivers]]
rule = "scale_jump"
stock = "walleye"
series = "ontario_commercial"
years = ["1970-1972", 1975]
reason = "The fishery was nearly closed."
```

Each rule says what then becomes of the row. **Blanked** empties that one cell, so a waived negative catch
keeps its effort; if the cell is required or part of the key, the row is left out. A waiver that leaves a row
out also covers that row's other faults. Later rules see the records as the waivers left them, so a row left
out may reveal a `missing_year`. To waive a finding that names several series, choose it by `stock` or
`years`.
"""

from quality import suites
from quality.crossing import CrossCheck
from quality.rule import Rule
from quality.rules import (
    ages,
    creel,
    cut_short,
    factors,
    fish,
    fish_ages,
    fisheries,
    lengths,
    names,
    quotas,
    raw,
    reading,
    scale,
    series,
    stock,
    surveys,
    totals,
    years,
)

# A new module of rules is named here, and in manual/rules.py.
_MODULES = (
    ages,
    factors,
    fish,
    fish_ages,
    fisheries,
    creel,
    lengths,
    names,
    quotas,
    raw,
    reading,
    scale,
    series,
    stock,
    surveys,
    totals,
    years,
    cut_short,
    suites,
)

RULES = {each.name: each for module in _MODULES for each in vars(module).values() if isinstance(each, Rule)}
CROSS_CHECKS: list[CrossCheck] = [each for module in _MODULES for each in getattr(module, "CROSS_CHECKS", ())]
