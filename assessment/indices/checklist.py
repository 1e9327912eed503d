"""What a biologist should know before using a standardized index. A failure holds the stock back."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from assessment.checks import Check, listed
from assessment.indices.fitting import Layout, PartFit
from assessment.indices.index import NO_USABLE_SETS, NONE_CAUGHT, NOT_ESTIMABLE, cell_counts
from assessment.indices.sets import Sets
from assessment.settings.sources.standardization import Standardization

FEW_SETS = 5
WIDE_LOG_SE = 1.0
USELESS_LOG_SE = 3.0  # a 95% interval from 1/358 to 358 times the index
FAR_FROM_NOMINAL = 20.0
EXTREME_RESIDUAL = 5.0
STRONG_SKEW = 1.0


def check_sets(sets: Sets, settings: Standardization) -> Iterator[Check]:
    """Warnings that need no fit: sets left out, a family that does not suit, and doubtful factors."""
    used = len(sets.response)
    if sets.left_out:
        lacking = listed(f"{count:,} lack {name}" for name, count in sets.blanks.items())
        message = f"{sets.left_out:,} of {used + sets.left_out:,} sets were left out: {lacking}"
        yield Check("missing_values", "warning", message)
    if settings.family == "lognormal" and (zeros := int(np.sum(sets.response == 0))):
        message = (
            f"{zeros:,} of {used:,} sets caught nothing and were left out, which raises the index "
            "where fish are scarce; delta-lognormal keeps them"
        )
        yield Check("zeros", "warning", message)
    if settings.family == "negative-binomial" and np.any(sets.response % 1):
        message = "the negative binomial is for counts, and some catches are not whole numbers"
        yield Check(
            "counts", "warning", f"{message}; model the catch with offset(log(effort)), or use tweedie"
        )
    formula = settings.parsed
    for name in dict.fromkeys(
        variable.column for term in formula.fixed for variable in formula.ordered(term)
    ):
        if name in sets.factors and len(sets.factors[name].levels) == 1:
            message = f"{name} has the one level {sets.factors[name].levels[0]}, so it has no effect"
            yield Check("one_level", "warning", message)
        elif name in sets.factors and name not in sets.index_columns:
            factor = sets.factors[name]
            if (count := np.sum(factor.codes == factor.reference)) < FEW_SETS:
                message = (
                    f"the reference {name}, {factor.levels[factor.reference]}, has only {count} of the sets"
                )
                yield Check("rare_reference", "warning", f"{message}; name a commoner level")
    for name in trend_splitters(sets, settings):
        factor = sets.factors[name]
        message = (
            f"{name} interacts with {sets.time_column}, so the trend is that of "
            f"{factor.levels[factor.reference]} alone; name it among the index's columns or reference levels"
        )
        yield Check("interaction", "warning", message)


def trend_splitters(sets: Sets, settings: Standardization) -> list[str]:
    """The factors whose levels each have a trend of their own, where nobody chose a level."""
    columns = ({variable.column for variable in term} for term in settings.parsed.fixed)
    crossed = {name for names in columns if sets.time_column in names for name in names}
    unchosen = crossed & sets.factors.keys() - {*sets.index_columns, *settings.reference}
    return sorted(name for name in unchosen if len(sets.factors[name].levels) > 1)


def check_layout(sets: Sets, layout: Layout) -> Iterator[Check]:
    """Warnings on one part's design: dropped random terms, separation and aliased coefficients."""
    part, formula = layout.part.name, layout.formula
    for term, reason in layout.dropped.items():
        yield Check(
            "random_term", "warning", f"{part} part: (1 | {formula.label(term)}) was dropped: {reason}"
        )
    count, caught = cell_counts(sets)
    is_uniform = ((caught == 0) | (caught == count))[sets.cell_of]
    if (certain := layout.separated & ~is_uniform).any():
        message = (
            f"{part} part: the covariates predict without error whether {certain.sum():,} sets caught fish "
            f"({listed(sets.places.filter(certain), 3)}), so some coefficients have no finite estimate"
        )
        yield Check("separation", "warning", message)
    if layout.rows.any() and (aliased := aliased_covariates(sets, layout)):
        message = f"{part} part: these sets cannot tell {listed(aliased)} from the other terms"
        yield Check("aliased", "warning", message)


def aliased_covariates(sets: Sets, layout: Layout) -> list[str]:
    """The coefficients that were dropped, besides those of empty cells."""
    design = layout.design
    return [
        name
        for name, term, kept in zip(design.names, design.terms, layout.basis.kept, strict=True)
        if not kept and sets.is_adjustment(term)
    ]


def check_fit(fit: PartFit, residuals: pl.DataFrame) -> Iterator[Check]:
    """Notes on one fitted part: variances of zero, outliers and skewed residuals."""
    layout, part = fit.layout, fit.layout.part.name
    variances = zip(layout.groupings, fit.mixed.variances, strict=True)
    if zero := [layout.formula.label(term) for term, variance in variances if variance == 0]:
        message = f"{part} part: the variance of {listed(zero)} is zero, which does the index no harm"
        yield Check("zero_variance", "pass", message)
    extreme = residuals.filter(pl.col("residual").abs() > EXTREME_RESIDUAL)["sample"]
    if len(extreme):
        message = (
            f"{part} part: residuals beyond {EXTREME_RESIDUAL:g} at {listed(extreme)}; check those records"
        )
        yield Check("outliers", "warning", message)
    if residuals.height >= 50 and abs(skew := residuals["residual"].skew() or 0) > STRONG_SKEW:
        yield Check(
            "skewness", "warning", f"{part} part: the residuals' skewness is {skew:.1f}; try another family"
        )


def check_index(sets: Sets, index: pl.DataFrame, layouts: list[Layout]) -> Iterator[Check]:
    """The cells whose index is zero, missing, imprecise or far from the nominal CPUE."""

    def cells(condition: pl.Expr) -> str:
        return sets.cell_names(index.select(condition.fill_null(False)).to_series().to_numpy())

    flag, log_se = pl.col("flag"), pl.col("log_se")
    if names := cells(flag == NONE_CAUGHT):
        yield Check(
            "zero_index", "warning", f"no set caught fish in {names}: the index is zero, with no error"
        )
    if names := cells(flag == NO_USABLE_SETS):
        message = (
            f"no index for {names}: every set lacks {' or '.join(sets.blanks)}; "
            "fill it in, or take it out of the formula"
        )
        yield Check("no_usable_sets", "fail", message)
    if names := cells(flag == NOT_ESTIMABLE):
        yield Check("not_estimable", "fail", f"no index for {names}: {why_not_estimable(sets, layouts)}")
    if names := cells(~pl.col("proportional_difference").is_between(1 / FAR_FROM_NOMINAL, FAR_FROM_NOMINAL)):
        message = (
            f"the index and the nominal one differ more than {FAR_FROM_NOMINAL:g}-fold in {names}; "
            "check the reference levels, and compare another family"
        )
        yield Check("far_from_nominal", "warning", message)
    if names := cells(log_se.is_between(WIDE_LOG_SE, USELESS_LOG_SE)):
        yield Check("precision", "warning", f"log_se is above {WIDE_LOG_SE:g} in {names}")
    if names := cells(log_se > USELESS_LOG_SE):
        message = (
            f"log_se is above {USELESS_LOG_SE:g} in {names}, so the index there says nothing; "
            f"look for a covariate that changes only with {sets.time_column}"
        )
        yield Check("precision", "fail", message)


def why_not_estimable(sets: Sets, layouts: list[Layout]) -> str:
    """The cause of a cell's having no index, and the way on, in words."""
    aliased = dict.fromkeys(name for layout in layouts for name in aliased_covariates(sets, layout))
    if not aliased:
        return (
            "the model predicts no fish there at the reference levels; name other levels, or another family"
        )
    return (
        f"abundance cannot be told from the effect of {listed(aliased)}, or no fish were caught at the "
        "reference level; take that term out of the formula, or name another reference level"
    )
