"""The likelihood of the records, term by term: a total, a value at age, or one year's ages of a series."""

import numpy as np
from scipy.special import gammaln

from assessment.arrays import Floats
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.kernel.layout import Work
from assessment.catch_at_age.residuals import AGE_SHARES
from assessment.checks import listed

TermKey = tuple[str, str, int | None, int | None]  # kind, series, year and age


class DataTerms:
    """One model's terms, in the order of their keys, so that like models' terms line up."""

    def __init__(self, model: Model) -> None:
        normal, comparisons = model.layout.terms, model.layout.observations
        found: list[tuple[TermKey, int, Floats, float]] = []
        for label, is_data, terms in model.term_slices():
            for member, term in enumerate(range(terms.start, terms.stop) if is_data else ()):
                found.append((label.key(member), term, normal.offset[term : term + 1], 0.0))
        for number, ages in enumerate(model.compositions):
            for year in np.flatnonzero(comparisons.sample_size[number]):
                counts, constant = comparisons.counts[ages.rows, year], 0.0
                if not comparisons.is_dirichlet[number]:
                    # The objective measures a multinomial from a perfect fit. This makes it a probability.
                    orderings = gammaln(counts.sum() + 1) - gammaln(counts + 1).sum()
                    constant = orderings + comparisons.composition_constant[number, year]
                place = len(normal.offset) + number * len(model.data.years) + int(year)
                found.append(
                    ((AGE_SHARES, ages.series, int(model.data.years[year]), None), place, counts, constant)
                )
        found.sort(key=lambda term: term[0])
        self.observed = {key: observed for key, _, observed, _ in found}
        self.constants = np.array([constant for *_, constant in found])
        self._places = np.array([place for _, place, *_ in found])

    def log_likelihoods(self, work: Work) -> Floats:
        """At the parameters for which `work` was last filled."""
        return self.constants - np.append(work.term_nll, work.composition_nll)[self._places]

    def difference_from(self, other: "DataTerms") -> str | None:
        """Where the two do not fit the same values, in words; None if their likelihoods can be compared."""

        def is_same(key: TermKey) -> bool:
            ours, theirs = self.observed.get(key), other.observed.get(key)
            if ours is None or theirs is None or ours.shape != theirs.shape:
                return False
            return np.allclose(ours, theirs, rtol=1e-9, atol=1e-12)

        differing = {key[:2] for key in self.observed | other.observed if not is_same(key)}
        return listed(f"the {kind} of {series}" for kind, series in sorted(differing)) or None
