"""One part of a family, fitted with one formula, and what it predicts for each cell."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from assessment.arrays import Flags, Floats, Integers
from assessment.errors import AssessmentError
from assessment.indices.design import Design, build_design
from assessment.indices.families import Part
from assessment.indices.mixed.estimability import Basis, limit_of, separated_sets
from assessment.indices.mixed.intercepts import Intercepts
from assessment.indices.mixed.laplace import fit_laplace
from assessment.indices.mixed.normal import fit_normal
from assessment.indices.mixed.search import MixedFit
from assessment.indices.sets import Sets
from assessment.settings.sources.formula import Formula, Term


@dataclass(frozen=True)
class Layout:
    """What a part's sets can estimate of a formula."""

    part: Part
    formula: Formula
    design: Design
    rows: Flags  # the sets that are fitted
    separated: Flags  # the part's other sets, which the fixed terms predict with certainty
    basis: Basis
    groupings: dict[Term, Integers]
    dropped: dict[Term, str]  # random terms that have no variance to estimate, and why

    def limits(self) -> Floats:
        """For each cell: 0 if its predictor is finite, plus or minus infinity, or NaN if it is unknown."""
        signs = np.where(self.part.y[self.separated] > 0, 1.0, -1.0)[:, None]
        pulls = np.unique(signs * self.basis.unexplained(self.design.of_sets[self.separated]), axis=0)
        excesses = self.basis.unexplained(self.design.of_cells)
        return np.array([limit_of(excess, pulls) if excess.any() else 0.0 for excess in excesses])


@dataclass(frozen=True)
class PartFit:
    """One part's fitted GLMM, with the design that it was fitted to."""

    layout: Layout
    mixed: MixedFit  # its coefficients are those of the basis' kept columns
    reml: bool

    @property
    def parameters(self) -> int:
        """Counts a coefficient that ran off to infinity too, as lme4 does."""
        layout = self.layout
        basis = Basis(layout.design.of_sets[layout.part.used]) if layout.separated.any() else layout.basis
        return int(basis.kept.sum()) + len(self.mixed.variances) + len(self.mixed.dispersion)

    @property
    def aicc(self) -> float:
        """-2 log L + 2 k n / (n - k - 1), for k parameters and n sets. Infinite for a failed fit."""
        count, sets = self.parameters, int(self.layout.part.used.sum())
        if not self.mixed.converged or sets <= count + 1:
            return np.inf
        return -2 * self.mixed.log_likelihood + 2 * count * sets / (sets - count - 1)

    def log_factors(self) -> tuple[Floats, Floats]:
        """The log of this part's factor in each cell's index, and the variance of that log."""
        layout, mixed = self.layout, self.mixed
        rows = layout.design.of_cells[:, layout.basis.kept]
        eta = rows @ mixed.coefficients + layout.limits()
        variance = np.sum((rows @ np.asarray(mixed.covariance)) * rows, axis=1)
        if layout.part.is_presence:
            return special.log_expit(eta), special.expit(-eta) ** 2 * variance
        if layout.part.distribution is None:
            eta = eta + mixed.dispersion[0] / 2
        return eta, variance


def lay_out(sets: Sets, part: Part, formula: Formula) -> Layout:
    """Build a part's design, and set aside separated sets, aliased columns and redundant random terms."""
    design = build_design(sets, formula)
    separated = np.zeros_like(part.used)
    if part.distribution and part.used.all():
        separated = separated_sets(design.of_sets, part.y > 0, zeros_only=not part.is_presence)
    rows = part.used & ~separated
    basis = Basis(design.of_sets[rows])
    groupings: dict[Term, Integers] = {}
    dropped = {}
    for term in sorted(formula.random, key=len) if rows.any() else ():
        codes = _groups(sets, term, rows)
        twins = [other for other, known in groupings.items() if _same_groups(codes, known)]
        if codes.max() == 0:
            dropped[term] = "it has one group"
        elif codes.max() + 1 == len(codes) and (part.distribution is None or part.is_presence):
            dropped[term] = "each of its groups has one set"
        elif twins:
            dropped[term] = f"its groups are those of {formula.label(twins[0])}"
        elif _is_spanned(codes, basis):
            dropped[term] = "the fixed terms already give each of its groups an effect"
        else:
            groupings[term] = codes
    return Layout(part, formula, design, rows, separated, basis, groupings, dropped)


def _groups(sets: Sets, term: Term, rows: Flags) -> Integers:
    codes = np.zeros(rows.sum(), dtype=np.int64)
    for name in sorted(variable.column for variable in term):
        factor = sets.factors[name]
        codes = np.unique(codes * len(factor.levels) + factor.codes[rows], return_inverse=True)[1]
    return codes


def _same_groups(one: Integers, other: Integers) -> bool:
    return bool(one.max() == other.max() == len(np.unique(one * len(one) + other)) - 1)


def _is_spanned(codes: Integers, basis: Basis) -> bool:
    """Whether projecting the groups' indicators on the fixed terms keeps their whole length."""
    kept = sum(np.sum(np.bincount(codes, column) ** 2) for column in basis.orthonormal.T)
    return bool(kept > len(codes) - 1e-4)


def fit_part(layout: Layout, reml: bool, with_covariance: bool = True) -> PartFit:
    """`reml` applies to a normal part. Every other part is fitted by maximum likelihood."""
    part, rows, basis = layout.part, layout.rows, layout.basis
    reml = reml and part.distribution is None
    if not rows.any():
        nothing = np.zeros(0)
        return PartFit(
            layout, MixedFit(nothing, np.zeros((0, 0)), nothing, nothing, nothing, 0.0, True), reml
        )
    y, x, offset = part.y[rows], basis.orthonormal, part.offset[rows]
    if not part.is_presence and len(y) <= x.shape[1] + len(layout.groupings):
        raise AssessmentError(
            f"the {part.name} part has {len(y)} sets for {x.shape[1] + len(layout.groupings) + 1} "
            "parameters; use fewer terms"
        )
    intercepts = Intercepts(list(layout.groupings.values()), len(y))
    if part.distribution is None:
        fit = fit_normal(y, x, offset, intercepts, reml)
    else:
        fit = fit_laplace(y, x, offset, intercepts, part.distribution, with_covariance)
    change = basis.to_coefficients
    mixed = replace(
        fit,
        coefficients=change @ fit.coefficients,
        covariance=None if fit.covariance is None else change @ fit.covariance @ change.T,
        # The restricted likelihood depends on the columns' scale, and is quoted for the formula's own.
        log_likelihood=fit.log_likelihood + reml * float(np.linalg.slogdet(change)[1]),
    )
    return PartFit(layout, mixed, reml)
