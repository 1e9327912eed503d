"""A part's coefficients and variances as rows, averaged where several models were chosen."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from assessment.indices.design import levels_in_cells
from assessment.indices.fitting import Layout, PartFit
from assessment.indices.index import average
from assessment.indices.selection import Choice
from assessment.indices.sets import Sets
from assessment.settings.sources.formula import Formula

Row = dict[str, Any]


def coefficient_rows(choice: Choice) -> Iterator[Row]:
    """A model without a term counts as estimating it at zero."""
    by_model = [_coefficients(fit) for fit in choice.fits]
    terms = {
        name: fit.layout.formula.label(term) or name
        for fit in choice.fits
        for name, term in zip(fit.layout.design.names, fit.layout.design.terms, strict=True)
    }
    for name, term in terms.items():
        values = np.array([model.get(name, (0.0, 0.0)) for model in by_model])
        estimate, variance = average(choice.weights, values[:, 0], values[:, 1])
        is_known = bool(np.isfinite(estimate))
        yield {
            "term": term,
            "coefficient": name,
            "estimate": float(estimate) if is_known else None,
            "se": float(np.sqrt(variance)) if is_known else None,
        }


def _coefficients(fit: PartFit) -> dict[str, tuple[float, float]]:
    layout = fit.layout
    values = np.full((len(layout.design.names), 2), np.nan)
    values[layout.basis.kept, 0] = fit.mixed.coefficients
    values[layout.basis.kept, 1] = np.diag(np.asarray(fit.mixed.covariance))
    values[_unbounded(layout)] = np.nan
    return dict(zip(layout.design.names, map(tuple, values), strict=True))


def _unbounded(layout: Layout) -> list[int]:
    """The kept columns whose coefficients run off to infinity along with the separated sets."""
    pulled = layout.basis.unexplained(layout.design.of_sets[layout.separated]).any(axis=0)
    is_tied = (np.abs(layout.basis.aliases[:, pulled]) > 1e-7).any(axis=1)
    return np.flatnonzero(layout.basis.kept)[is_tied].tolist()


def variance_rows(choice: Choice) -> Iterator[Row]:
    """Each random term's variance, on the scale of the linear predictor; then the dispersion parameters."""
    layout = choice.fits[0].layout
    by_model = [dict(zip(fit.layout.groupings, fit.mixed.variances, strict=True)) for fit in choice.fits]
    for term, codes in layout.groupings.items():
        variance = float(np.dot(choice.weights, [model.get(term, 0.0) for model in by_model]))
        yield {"component": layout.formula.label(term), "groups": int(codes.max()) + 1, "estimate": variance}
    names = layout.part.distribution.names if layout.part.distribution else ("residual",)
    dispersion = np.asarray(choice.weights) @ np.array([fit.mixed.dispersion for fit in choice.fits])
    for name, value in zip(names, dispersion, strict=True):
        yield {"component": name, "groups": None, "estimate": float(value)}


def covariate_rows(sets: Sets, formula: Formula) -> Iterator[Row]:
    """Where each column stands in the index, and how many sets lack it."""
    fixed = {variable.column for term in formula.fixed for variable in term} - set(sets.index_columns)
    for name in formula.columns:
        reference = None
        if name in fixed and name in sets.numbers:
            reference = f"{sets.reference_values[name]:.6g}"
        elif name in fixed:
            levels = np.unique(levels_in_cells(sets, name)[sets.cell_of])
            reference = ", ".join(sets.factors[name].levels[level] for level in levels)
        yield {"covariate": name, "held_at": reference, "sets_missing": sets.blanks.get(name, 0)}
