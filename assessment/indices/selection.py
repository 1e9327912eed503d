"""Choosing a part's terms by AICc (Berger 2011), and averaging the best models (Peterson 2014)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from assessment.errors import AssessmentError, ModelError
from assessment.indices.fitting import Layout, PartFit, fit_part, lay_out
from assessment.indices.sets import Sets
from assessment.settings.sources.formula import Formula, Term

MAX_OPTIONAL_TERMS = 10  # 1,024 subsets
CLOSE_AICC = 2.0


@dataclass(frozen=True)
class Candidate:
    """One formula that was tried, with its likelihood and AICc."""

    formula: Formula
    method: str
    parameters: int
    log_likelihood: float
    aicc: float


@dataclass(frozen=True)
class Choice:
    """The models that make one part of the index, with weights that sum to 1."""

    fits: list[PartFit]  # the best first
    weights: list[float]
    models: list[dict[str, Any]]  # rows of the selection table
    importance: list[dict[str, Any]] = field(default_factory=list)


def choose(sets: Sets, full: Layout, selection: str) -> Choice:
    """Fit the full model, or select its terms: random ones backward, then every subset of the fixed.

    Akaike weights are proportional to exp(-delta AICc / 2). "average" keeps the models within 2 of the best
    (Peterson 2014); otherwise the best stands alone (Berger 2011).
    """
    if selection == "none" or not full.rows.any():
        fit = _final(full)
        return Choice([fit], [1.0], [_row("final", _summary(fit), weight=1.0)])
    optional = _optional_terms(sets, full.formula)
    formula, models = _drop_random_terms(sets, full)
    ranked = sorted(
        (_try(sets, full, subset, reml=False) for subset in _subsets(formula, optional)),
        key=lambda candidate: candidate.aicc,
    )
    ranked = list(_without_repeats(ranked))
    gaps = np.array([candidate.aicc for candidate in ranked]) - ranked[0].aicc
    akaike = np.exp(-gaps / 2) / np.exp(-gaps / 2).sum()
    models += [
        _row("fixed", each, gap, weight) for each, gap, weight in zip(ranked, gaps, akaike, strict=True)
    ]

    close = int(np.sum(gaps <= CLOSE_AICC))
    count = close if selection == "average" else 1
    weights = (akaike[:count] / akaike[:count].sum()).tolist()
    fits = [_final(lay_out(sets, full.part, candidate.formula)) for candidate in ranked[:count]]
    models += [_row("final", _summary(fit), weight=weight) for fit, weight in zip(fits, weights, strict=True)]
    importance = []
    for term in optional:
        has = np.array([term in candidate.formula.fixed for candidate in ranked])
        importance.append(
            {
                "term": formula.label(term),
                "in_best": bool(has[0]),
                "delta_aicc": _gap_without(term, ranked),
                "close_models": close,
                "close_models_with_term": int(has[:close].sum()),
                "weight": float(akaike[has].sum()),
            }
        )
    return Choice(fits, weights, models, importance)


def _optional_terms(sets: Sets, formula: Formula) -> list[Term]:
    optional = [term for term in formula.fixed if sets.is_adjustment(term)]
    if len(optional) > MAX_OPTIONAL_TERMS:
        raise ModelError(
            f"selection tries every subset of at most {MAX_OPTIONAL_TERMS} fixed terms besides the "
            f"index's own, and this formula has {len(optional)}"
        )
    return optional


def _final(layout: Layout) -> PartFit:
    fit = fit_part(layout, reml=True)
    if not fit.mixed.converged:
        raise AssessmentError(_not_converged(layout))
    return fit


def _not_converged(layout: Layout) -> str:
    return (
        f"the {layout.part.name} part did not converge with {layout.formula}; "
        "drop the random term with the fewest sets in a group, or try another family"
    )


def _try(sets: Sets, full: Layout, formula: Formula, reml: bool) -> Candidate:
    fit = fit_part(lay_out(sets, full.part, formula), reml, with_covariance=False)
    if not fit.mixed.converged:  # it might have been the best, so the choice is unreliable
        raise AssessmentError(_not_converged(fit.layout))
    if np.isinf(fit.aicc):
        raise AssessmentError(f"the {full.part.name} part has too few sets for an AICc; use fewer terms")
    return _summary(fit)


def _summary(fit: PartFit) -> Candidate:
    layout = fit.layout
    formula = layout.formula.with_terms(layout.formula.fixed, layout.groupings)
    method = "REML" if fit.reml else "Laplace" if layout.part.distribution and layout.groupings else "ML"
    return Candidate(formula, method, fit.parameters, fit.mixed.log_likelihood, fit.aicc)


def _drop_random_terms(sets: Sets, full: Layout) -> tuple[Formula, list[dict[str, Any]]]:
    """From the highest order down, drop the term whose loss lowers AICc most, until no loss lowers it."""
    current = _try(sets, full, full.formula, reml=True)
    tried = [current]
    for order in sorted({len(term) for term in current.formula.random}, reverse=True):
        while True:
            formula = current.formula
            reduced = [
                _try(sets, full, formula.with_terms(formula.fixed, _less(formula.random, term)), reml=True)
                for term in formula.random
                if len(term) == order
            ]
            tried += reduced
            best = min([current, *reduced], key=lambda candidate: candidate.aicc)
            if best is current:
                break
            current = best
    return current.formula, [_row("random", each, each.aicc - current.aicc) for each in tried]


def _less(terms: tuple[Term, ...], term: Term) -> list[Term]:
    return [other for other in terms if other != term]


def _subsets(formula: Formula, optional: list[Term]) -> Iterator[Formula]:
    """Smallest first. An interaction comes only with those of its lower terms that the formula has."""
    for size in range(len(optional), -1, -1):
        for absent in combinations(optional, size):
            fixed = [term for term in formula.fixed if term not in absent]
            if not any(gone < term for gone in absent for term in fixed):
                yield formula.with_terms(fixed, formula.random)


def _without_repeats(ranked: list[Candidate]) -> Iterator[Candidate]:
    """A model that only adds aliased terms to another is the same model, and must not be weighted twice."""
    for candidate in ranked:
        terms = set(candidate.formula.fixed)
        if not any(
            other.parameters == candidate.parameters and set(other.formula.fixed) < terms for other in ranked
        ):
            yield candidate


def _gap_without(term: Term, ranked: list[Candidate]) -> float | None:
    """Berger's importance: the rise in AICc when the best model loses a term, and its interactions."""
    best = ranked[0]
    rest = tuple(other for other in best.formula.fixed if not term <= other)
    gaps = (each.aicc - best.aicc for each in ranked[1:] if each.formula.fixed == rest)
    return next(gaps, None)


def _row(
    stage: str, candidate: Candidate, gap: float | None = None, weight: float | None = None
) -> dict[str, Any]:
    return {
        "stage": stage,
        "formula": str(candidate.formula),
        "method": candidate.method,
        "parameters": candidate.parameters,
        "log_likelihood": candidate.log_likelihood,
        "aicc": candidate.aicc if np.isfinite(candidate.aicc) else None,
        "delta_aicc": gap,
        "weight": weight,
    }
