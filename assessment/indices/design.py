"""The fixed terms' columns, coded as R codes them: for the sets, and for the cells of the index."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from assessment.arrays import Floats, Integers
from assessment.errors import ModelError
from assessment.indices.sets import Sets
from assessment.settings.sources.formula import Formula, Term, Variable

MAX_COLUMNS = 600
MAX_VALUES = 30_000_000  # sets times columns

_FUNCTIONS = {"log": np.log, "log10": np.log10, "log1p": np.log1p, "sqrt": np.sqrt}


@dataclass(frozen=True)
class Design:
    """The fixed effects' design matrices: `of_sets` is (sets, columns), and `of_cells` (cells, columns)."""

    names: list[str]
    terms: list[Term]  # of each column; the intercept's is empty
    of_sets: Floats
    of_cells: Floats  # with every other covariate at its reference


def build_design(sets: Sets, formula: Formula) -> Design:
    """The fixed terms' columns, with treatment contrasts against each factor's reference level."""
    count = len(sets.response)
    names = ["(Intercept)"] * formula.intercept
    terms = [Term()] * formula.intercept
    blocks = [np.ones((count + sets.cells.height, int(formula.intercept)))]
    present = set(terms)
    # The index's terms come first, so that it is a covariate that is named when the two are aliased.
    for term in sorted(formula.fixed, key=sets.is_adjustment):
        variables = formula.ordered(term)
        # A factor loses its reference level only where the rest of its term already stands in for it.
        levels = {
            variable: _coded_levels(sets, variable.column, term - {variable} in present)
            for variable in variables
            if variable.column in sets.factors
        }
        _check_size(len(names) + math.prod(map(len, levels.values())), count, formula.label(term))
        labels, block = [], np.ones((len(blocks[0]), 1))
        for variable in variables:
            own_labels, columns = _columns(sets, variable, levels.get(variable))
            labels.append(own_labels)
            block = (columns[:, :, None] * block[:, None, :]).reshape(len(block), -1)
        names += [":".join(reversed(pieces)) for pieces in product(*reversed(labels))]
        terms += [term] * block.shape[1]
        blocks.append(block)
        present |= {term, Term()} if len(term) == len(levels) else {term}
    both = np.hstack(blocks)
    return Design(names, terms, both[:count], both[count:])


def _check_size(columns: int, sets: int, label: str) -> None:
    most = min(MAX_COLUMNS, MAX_VALUES // sets)
    if columns > most:
        raise ModelError(
            f"with {label} the model has {columns:,} coefficients, and the limit for these sets is {most}; "
            "a factor with many levels suits a random term, (1 | factor)"
        )


def _coded_levels(sets: Sets, name: str, has_baseline: bool) -> list[int]:
    factor = sets.factors[name]
    return [level for level in range(len(factor.levels)) if not (has_baseline and level == factor.reference)]


def _columns(sets: Sets, variable: Variable, levels: Sequence[int] | None) -> tuple[list[str], Floats]:
    """One variable's names and columns: the sets' rows, then the cells'."""
    name = variable.column
    if levels is not None:
        factor = sets.factors[name]
        codes = np.concatenate([factor.codes, levels_in_cells(sets, name)])
        return [name + factor.levels[level] for level in levels], (codes[:, None] == levels).astype(float)
    own = sets.numbers[name]
    values = np.concatenate([own, np.full(sets.cells.height, sets.reference_values[name])])
    if variable.function in ("scale", "poly"):
        values = (values - own.mean()) / (own.std(ddof=1) or 1)
    if variable.function == "poly":
        powers = np.vander(values, variable.degree + 1, increasing=True)
        triangle = np.linalg.qr(powers[: len(own)], mode="r")
        orthogonal = powers @ np.linalg.inv(triangle) * np.sign(np.diag(triangle))
        return [f"{variable}{power + 1}" for power in range(variable.degree)], orthogonal[:, 1:]
    if variable.function in _FUNCTIONS:
        values = _FUNCTIONS[variable.function](values)
    return [str(variable)], values[:, None] ** variable.degree


def levels_in_cells(sets: Sets, name: str) -> Integers:
    """The level at which a factor stands in each cell's index.

    A sub-basin exists in one basin only, so such a factor takes its reference within each area: the
    named level where that lies in the area, and otherwise the area's first.
    """
    factor = sets.factors[name]
    levels = np.full(sets.cells.height, factor.reference)
    if name in sets.index_columns:
        levels[sets.cell_of] = factor.codes
        return levels
    for area in sets.index_columns:
        pairs = np.unique(factor.codes * len(sets.factors[area].levels) + sets.factors[area].codes)
        if area != sets.time_column and len(pairs) == len(factor.levels):
            area_of_level = pairs % len(sets.factors[area].levels)
            areas = levels_in_cells(sets, area)
            first_in_area = np.argmax(area_of_level == areas[:, None], axis=1)
            levels = np.where(areas == area_of_level[factor.reference], levels, first_in_area)
    return levels
