"""Every rule. A new module of rules is named here."""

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
