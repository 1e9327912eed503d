"""The Ricker curve, R = alpha * SSB * exp(-beta * SSB), by least squares on log(R / SSB)."""

import math
from dataclasses import dataclass

import numpy as np

from assessment.arrays import Floats, Integers
from assessment.state import StockState

MIN_YEAR_CLASSES = 3
AS_GOOD_AS_NONE = 1e-4  # of the median year class
FIX_VANISHED = 'Give the stock a weak penalty, such as recruitment = { form = "mean", sd = 2 }'


@dataclass(frozen=True)
class Ricker:
    """A fitted curve: `alpha` in recruits per kg, `beta` per kg, and the residual SD of log recruits."""

    alpha: float
    beta: float
    recruit_sd: float
    covariance: Floats  # (2, 2) of log alpha and beta

    def median_recruits(self, ssb_kg: Floats) -> Floats:
        """R = alpha * SSB * exp(-beta * SSB), with no correction for lognormal bias."""
        return self.alpha * ssb_kg * np.exp(-self.beta * ssb_kg)


def year_classes(state: StockState, home: int) -> tuple[Integers, Floats, Floats]:
    """Spawning year, its SSB, and the recruits it gave, for the year classes recruited by year Y."""
    lag = int(state.ages[0])
    count = max(len(state.years) - lag, 0)
    return state.years[:count], state.ssb_kg[home, :count], state.recruits[home, lag:]


def has_vanished(recruits: Floats) -> bool:
    """A year class that no record shows is fitted as next to none, and its logarithm swamps the rest."""
    ordered = np.sort(recruits)
    return len(ordered) > 0 and bool(ordered[0] <= AS_GOOD_AS_NONE * ordered[len(ordered) // 2])


def fit_ricker(ssb_kg: Floats, recruits: Floats) -> Ricker | None:
    """Regress log(R / SSB) = log alpha - beta * SSB over year classes (n,), with the SD on n - 2 degrees.

    None where no line can be drawn: too few year classes, one of size zero, or no contrast in SSB. The sums
    are written out because influence and an MSE fit this line thousands of times.
    """
    count = len(ssb_kg)
    if count < MIN_YEAR_CLASSES or not (ssb_kg.min() > 0 and recruits.min() > 0):
        return None
    log_survival = np.log(recruits / ssb_kg)
    mean_ssb, mean_log_survival = float(ssb_kg.sum()) / count, float(log_survival.sum()) / count
    centred = ssb_kg - mean_ssb
    sum_squares = float(centred @ centred)
    if not sum_squares > (1e-9 * mean_ssb) ** 2:
        return None
    beta = -float(centred @ log_survival) / sum_squares
    residuals = log_survival - mean_log_survival + beta * centred
    variance = float(residuals @ residuals) / (count - 2)
    covariance = np.array([[sum_squares / count + mean_ssb**2, mean_ssb], [mean_ssb, 1.0]]) * (
        variance / sum_squares
    )
    return Ricker(math.exp(mean_log_survival + beta * mean_ssb), beta, math.sqrt(variance), covariance)
