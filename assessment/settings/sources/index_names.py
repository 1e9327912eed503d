"""The names that users choose from. This module is light, so that `--help` stays quick."""

from typing import Literal, get_args

FamilyName = Literal[
    "delta-lognormal", "lognormal", "log-plus-one", "delta-gamma", "tweedie", "negative-binomial"
]
SelectionName = Literal["none", "best", "average"]

FAMILIES: tuple[str, ...] = get_args(FamilyName)
SELECTIONS: tuple[str, ...] = get_args(SelectionName)

# The tables that describe a fit, besides its index.
DETAILS = (
    "coefficients",
    "variances",
    "models",
    "importance",
    "diagnostics",
    "residuals",
    "covariates",
    "checks",
)

WIND = "wind_across_m_s"  # the covariate that is made from weather stations' readings
