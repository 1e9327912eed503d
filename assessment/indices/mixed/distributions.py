"""The distributions of a set's catch that need the Laplace approximation.

Each gives the negative log density in two pieces: `kernel`, which depends on the linear predictor eta,
with its first three derivatives by eta; and `constant`, which does not.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from assessment.arrays import Floats


class Derivatives(NamedTuple):
    """Each set's negative log-likelihood (sets,), less its constant, and three derivatives by eta."""

    value: Floats
    first: Floats
    second: Floats
    third: Floats


class Distribution:
    """A GLMM's error distribution, with a log link unless it says otherwise. `y` and `eta` are (sets,)."""

    names: tuple[str, ...] = ()  # of the dispersion parameters
    bounds: tuple[tuple[float, float], ...] = ()  # on the scale on which they are searched

    def dispersion(self, searched: Floats) -> Floats:
        """The parameters in `names`, from the scale on which they are searched."""
        return np.exp(searched)

    def start(self, y: Floats) -> Floats:
        """Starting values of the dispersion parameters, on their searched scale."""
        return np.zeros(len(self.names))

    def first_guess(self, y: Floats) -> Floats:
        """A linear predictor from which Newton's method can start."""
        return np.log((y + y.mean()) / 2)

    def mean(self, eta: Floats) -> Floats:
        """The inverse link: each set's expected catch."""
        return np.exp(eta)

    def kernel(self, y: Floats, eta: Floats, dispersion: Floats) -> Derivatives:
        """The part of each set's negative log-likelihood that depends on eta, with its derivatives."""
        raise NotImplementedError

    def constant(self, y: Floats, dispersion: Floats) -> float:
        """The rest of the negative log-likelihood, summed over the sets."""
        return 0.0

    def cdf_limits(self, y: Floats, eta: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
        """The probability of less than y, and of y or less."""
        raise NotImplementedError


def _logistic_kernel(successes: Floats, trials: Floats | float, logit: Floats) -> Derivatives:
    p, q = special.expit(logit), special.expit(-logit)
    value = trials * np.logaddexp(0, logit) - successes * logit
    return Derivatives(value, trials * p - successes, trials * p * q, trials * p * q * (q - p))


class Bernoulli(Distribution):
    """Presence (1) or absence (0), with a logit link."""

    def first_guess(self, y: Floats) -> Floats:
        """A logit of 1 where fish were caught, and of -1 elsewhere."""
        return 2 * y - 1

    def mean(self, eta: Floats) -> Floats:
        """The probability of a catch, 1 / (1 + exp(-eta))."""
        return special.expit(eta)

    def kernel(self, y: Floats, eta: Floats, dispersion: Floats) -> Derivatives:
        """log(1 + exp(eta)) - y * eta."""
        return _logistic_kernel(y, 1.0, eta)

    def cdf_limits(self, y: Floats, eta: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
        """(0, 1 - p) for an absence, and (1 - p, 1) for a presence."""
        absent = special.expit(-eta)
        return y * absent, np.maximum(y, absent)


class Gamma(Distribution):
    """Variance mean^2 / shape."""

    names = ("shape",)
    bounds = ((-7.0, 12.0),)

    def kernel(self, y: Floats, eta: Floats, dispersion: Floats) -> Derivatives:
        """shape * (eta + y * exp(-eta))."""
        shape = dispersion[0]
        scaled = shape * y * np.exp(-eta)
        return Derivatives(shape * eta + scaled, shape - scaled, scaled, -scaled)

    def constant(self, y: Floats, dispersion: Floats) -> float:
        """The sum of log Gamma(shape) - shape * log(shape) - (shape - 1) * log(y)."""
        shape = dispersion[0]
        return float(np.sum(special.gammaln(shape) - shape * np.log(shape) - (shape - 1) * np.log(y)))

    def cdf_limits(self, y: Floats, eta: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
        """The two are equal, since the distribution is continuous."""
        probability = special.gammainc(dispersion[0], dispersion[0] * y * np.exp(-eta))
        return probability, probability


class NegativeBinomial(Distribution):
    """Variance mean + mean^2 / size."""

    names = ("size",)
    bounds = ((-7.0, 12.0),)

    def kernel(self, y: Floats, eta: Floats, dispersion: Floats) -> Derivatives:
        """(y + size) * log(1 + mean / size) - y * log(mean / size)."""
        size = dispersion[0]
        return _logistic_kernel(y, y + size, eta - np.log(size))

    def constant(self, y: Floats, dispersion: Floats) -> float:
        """The sum of log y! - log Gamma(y + size) + log Gamma(size)."""
        size = dispersion[0]
        # log Gamma(y + size) - log Gamma(size), in a form that keeps its digits when size is large
        rising = special.gammaln(y[y > 0]) - special.betaln(y[y > 0], size)
        return float(special.gammaln(y + 1).sum() - rising.sum())

    def cdf_limits(self, y: Floats, eta: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
        """By the incomplete beta function, with y rounded to a whole count."""
        size, count = dispersion[0], np.round(y)
        p = special.expit(np.log(size) - eta)
        less = np.where(count > 0, special.betainc(size, np.maximum(count, 1), p), 0.0)
        return less, special.betainc(size, count + 1, p)


class Tweedie(Distribution):
    """A Poisson number of gamma amounts, with variance dispersion * mean^power and 1 < power < 2."""

    names = ("dispersion", "power")
    bounds = ((-20.0, 20.0), (-4.0, 5.0))

    def dispersion(self, searched: Floats) -> Floats:
        """The dispersion is searched as its log, and the power as logit(power - 1)."""
        return np.array([np.exp(searched[0]), 1 + special.expit(searched[1])])

    def start(self, y: Floats) -> Floats:
        """A power of 1.5, and a dispersion that gives the mean catch a CV of about 1.4."""
        return np.array([np.log(2 * np.sqrt(y.mean())), 0.0])

    def kernel(self, y: Floats, eta: Floats, dispersion: Floats) -> Derivatives:
        """(mean^(2 - power) / (2 - power) - y * mean^(1 - power) / (1 - power)) / dispersion."""
        phi, power = dispersion
        falling, rising = y * np.exp((1 - power) * eta) / phi, np.exp((2 - power) * eta) / phi
        return Derivatives(*(rising * (2 - power) ** n - falling * (1 - power) ** n for n in (-1, 0, 1, 2)))

    def constant(self, y: Floats, dispersion: Floats) -> float:
        """Dunn and Smyth's (2005) series, summed around its largest term."""
        phi, power = dispersion
        y, repeats = np.unique(y[y > 0], return_counts=True)
        shape = (2 - power) / (power - 1)
        likeliest = y ** (2 - power) / (phi * (2 - power))
        counts, stride = _counts_around(likeliest, np.sqrt(likeliest * (power - 1)))
        slope = shape * np.log(y / (phi * (power - 1))) - np.log(phi * (2 - power))
        terms = counts * slope[:, None] - special.gammaln(counts + 1) - special.gammaln(counts * shape)
        return -float(repeats @ (special.logsumexp(terms, axis=1) + np.log(stride / y)))

    def cdf_limits(self, y: Floats, eta: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
        """A Poisson mixture of gamma distributions. The two differ only at a catch of zero."""
        phi, power = dispersion
        rate = np.exp((2 - power) * eta) / (phi * (2 - power))
        scaled = y / (phi * (power - 1) * np.exp((power - 1) * eta))
        counts, stride = _counts_around(rate, np.sqrt(rate))
        poisson = np.exp(counts * np.log(rate)[:, None] - rate[:, None] - special.gammaln(counts + 1))
        amounts = special.gammainc(counts * (2 - power) / (power - 1), scaled[:, None])
        probability = np.exp(-rate) + stride * np.sum(poisson * amounts, axis=1)
        return np.where(y > 0, probability, 0.0), probability


def _counts_around(centre: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """For each centre, the counts that carry a bell-shaped sum. A wide bell needs only every nth of them."""
    stride = np.maximum(1, np.floor(sd / 2.5))
    reach = int(np.ceil(np.max(7 * sd / stride))) + 6
    first = np.maximum(1, np.round(centre) - reach * stride)
    return first[:, None] + stride[:, None] * np.arange(2 * reach + 1), stride
