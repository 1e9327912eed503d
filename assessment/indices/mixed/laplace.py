"""A generalized mixed model, with its random effects integrated out by the Laplace approximation."""

import numpy as np

from assessment.arrays import Floats
from assessment.indices.mixed.distributions import Derivatives, Distribution
from assessment.indices.mixed.intercepts import Hessian, Intercepts
from assessment.indices.mixed.search import MixedFit, VarianceScale, descend

_DISPERSION_STEP = 1e-4
_HESSIAN_STEP = 1e-3


def newton_step(x: Floats, derivatives: Derivatives) -> Floats:
    """The change of coefficients in a model with no random effects."""
    information = x.T @ (derivatives.second[:, None] * x)
    ridge = 1e-13 * np.eye(x.shape[1])
    return np.asarray(-np.linalg.solve(information + ridge, x.T @ derivatives.first), dtype=float)


class LaplaceModel:
    """A point holds the coefficients, the variances and the dispersion, each in about its standard errors."""

    def __init__(
        self, y: Floats, x: Floats, offset: Floats, intercepts: Intercepts, distribution: Distribution
    ) -> None:
        self.y, self.x, self.offset = y, x, offset
        self.intercepts, self.distribution = intercepts, distribution
        self.effects = np.zeros(intercepts.size)  # kept, as the start of the next search for the mode
        self.splits = [x.shape[1], x.shape[1] + intercepts.terms]
        self.dispersion_unit = np.sqrt(2 / len(y))

        searched = distribution.start(y)
        self.origin, weights = self._fit_without_random_effects(distribution.dispersion(searched))
        self.scale = VarianceScale(intercepts, weights.sum())
        self.whitening = self._whitening(weights)
        lowest, highest = np.reshape(distribution.bounds, (-1, 2)).T / self.dispersion_unit
        unbounded = np.full(x.shape[1], np.inf)
        self.start = np.concatenate([np.zeros(x.shape[1]), self.scale.start, searched / self.dispersion_unit])
        self.lower = np.concatenate([-unbounded, np.zeros(intercepts.terms), lowest])
        self.upper = np.concatenate([unbounded, self.scale.upper, highest])

    def _fit_without_random_effects(self, dispersion: Floats) -> tuple[Floats, Floats]:
        coefficients = self.x.T @ (self.distribution.first_guess(self.y) - self.offset)
        for _ in range(50):
            derivatives = self.distribution.kernel(self.y, self.x @ coefficients + self.offset, dispersion)
            step = newton_step(self.x, derivatives)
            largest = np.abs(self.x @ step).max()
            coefficients = coefficients + step / max(1, largest / 2)
            if largest < 1e-2:
                break
        return coefficients, derivatives.second

    def _whitening(self, weights: Floats) -> Floats:
        """A square root of the coefficients' covariance at the starting values."""
        sds = self.intercepts.sds(self.scale.variances(self.scale.start))
        weighted = weights[:, None] * self.x
        shared = sds[:, None] * (self.intercepts.z_transposed @ weighted)
        information = self.x.T @ weighted - shared.T @ Hessian(self.intercepts, sds, weights).solve(shared)
        values, vectors = np.linalg.eigh(information)
        return vectors / np.sqrt(np.maximum(values, 1e-10 * values.max()))

    def parameters(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """The coefficients, the variances, and the dispersion on its searched scale."""
        steps, variances, dispersion = np.split(point, self.splits)
        coefficients = self.origin + self.whitening @ steps
        return coefficients, self.scale.variances(variances), dispersion * self.dispersion_unit

    def _mode(self, fixed: Floats, sds: Floats, dispersion: Floats) -> tuple[float, Derivatives, Hessian]:
        """Move the random effects to their mode by Newton's method, halving any step that overshoots."""

        def at(effects: Floats) -> tuple[float, Derivatives]:
            self.predictor = fixed + self.intercepts.z @ (sds * effects)
            derivatives = self.distribution.kernel(self.y, self.predictor, dispersion)
            return float(derivatives.value.sum() + effects @ effects / 2), derivatives

        effects = self.effects
        value, derivatives = at(effects)
        for _ in range(100):
            hessian = Hessian(self.intercepts, sds, derivatives.second)
            step = -hessian.solve(sds * (self.intercepts.z_transposed @ derivatives.first) + effects)
            if np.abs(step).max(initial=0) < 1e-9:
                # Too small to matter, except beside the effects of a term whose variance is zero.
                self.effects = effects + step
                return value, derivatives, hessian
            for _ in range(40):
                new_value, derivatives = at(effects + step)
                if new_value <= value + 1e-11 * (1 + abs(value)):
                    break
                step /= 2
            else:
                break
            effects, value = effects + step, new_value
        self.effects = np.zeros_like(effects)
        return np.inf, derivatives, hessian

    def objective(self, point: Floats) -> tuple[float, Floats]:
        """The negative log likelihood and its gradient."""
        coefficients, variances, searched = self.parameters(point)
        own, dispersion = self.intercepts, self.distribution.dispersion(searched)
        sds = own.sds(variances)
        value, derivatives, hessian = self._mode(self.x @ coefficients + self.offset, sds, dispersion)
        value += hessian.log_determinant / 2 + self.distribution.constant(self.y, dispersion)
        if not np.isfinite(value):
            return 1e12, point - self.start  # a wall that leads back to the start

        # log |H| depends on the mode too. One solve gives its response to a push on the mode's equations.
        by_variance, by_weight = hessian.log_determinant_gradient()
        pull = by_weight * derivatives.third / 2
        response = hessian.solve(sds * (own.z_transposed @ pull))
        shift = own.z @ (sds * response)
        by_predictor = derivatives.first + pull - derivatives.second * shift
        by_sd = self.effects * (own.z_transposed @ by_predictor)
        by_sd -= response * (own.z_transposed @ derivatives.first)
        by_variance = (by_variance + own.by_term(by_sd / sds)) / 2

        def with_dispersion(moved: Floats) -> float:
            changed = self.distribution.dispersion(moved)
            terms = self.distribution.kernel(self.y, self.predictor, changed)
            total = np.sum(terms.value + by_weight * terms.second / 2 - shift * terms.first)
            return float(total) + self.distribution.constant(self.y, changed)

        by_dispersion = [
            (with_dispersion(searched + step) - with_dispersion(searched - step)) / (2 * _DISPERSION_STEP)
            for step in _DISPERSION_STEP * np.eye(len(searched))
        ]
        return value, np.concatenate(
            [
                self.whitening.T @ (self.x.T @ by_predictor),
                by_variance * self.scale.stretch(np.split(point, self.splits)[1]),
                np.array(by_dispersion) * self.dispersion_unit,
            ]
        )

    def covariance(self, point: Floats) -> Floats | None:
        """Of the coefficients, allowing for the other parameters' errors. None if the point is no minimum."""
        free = np.flatnonzero((point > self.lower + _HESSIAN_STEP) & (point < self.upper))
        here = self.objective(point)[1]
        steps = _HESSIAN_STEP * np.eye(len(point))[free]
        hessian = np.array([(self.objective(point + step)[1] - here)[free] for step in steps]) / _HESSIAN_STEP
        hessian = (hessian + hessian.T) / 2
        count = self.splits[0]
        # A flat direction, such as the size of a negative binomial that is really Poisson, adds nothing.
        values, vectors = np.linalg.eigh(hessian[count:, count:])
        cross = hessian[:count, count:] @ vectors[:, values > 1e-4]
        information = hessian[:count, :count] - cross / values[values > 1e-4] @ cross.T
        if values.min(initial=0) < -1e-2 or np.linalg.eigvalsh(information)[0] <= 0:
            return None
        return self.whitening @ np.linalg.solve(information, self.whitening.T)


def fit_laplace(
    y: Floats,
    x: Floats,
    offset: Floats,
    intercepts: Intercepts,
    distribution: Distribution,
    with_covariance: bool,
) -> MixedFit:
    """Fit a GLMM by maximum likelihood. `y` and `offset` are (sets,); `x` has orthonormal columns.

    With u at its mode, -log L = -log p(y given u) + u'u / 2 + log det H / 2.
    """
    with np.errstate(all="ignore"):  # a trial step may overflow; the objective then turns it back
        model = LaplaceModel(y, x, offset, intercepts, distribution)
        point, converged = descend(model.objective, model.start, model.lower, model.upper)
        covariance = model.covariance(point) if with_covariance and converged else None
        value, _ = model.objective(point)
    coefficients, variances, searched = model.parameters(point)
    converged = converged and value < 1e12 and (covariance is not None or not with_covariance)
    dispersion = distribution.dispersion(searched)
    return MixedFit(coefficients, covariance, variances, dispersion, model.predictor, -value, converged)
