"""A normal mixed model, by ML or REML, with its coefficients and residual variance profiled out."""

import numpy as np

from assessment.arrays import Floats
from assessment.errors import AssessmentError
from assessment.indices.mixed.intercepts import Hessian, Intercepts
from assessment.indices.mixed.search import MixedFit, VarianceScale, descend


class NormalModel:
    """Its variances are ratios to the residual variance, and V = I + Z S S Z'."""

    def __init__(self, y: Floats, x: Floats, intercepts: Intercepts, reml: bool) -> None:
        self.y, self.x, self.intercepts, self.reml = y, x, intercepts, reml
        self.freedom = len(y) - reml * x.shape[1]
        both = np.column_stack([x, y])
        self.products = both.T @ both
        self.group_sums = intercepts.z_transposed @ both
        self.scale = VarianceScale(intercepts, len(y))

    def objective(self, point: Floats) -> tuple[float, Floats]:
        """The negative log likelihood and its gradient. Keeps the estimates at this point."""
        ratios = self.scale.variances(point)
        sds = self.intercepts.sds(ratios)
        hessian = Hessian(self.intercepts, sds, np.ones(len(self.y)))
        scaled = sds[:, None] * self.group_sums
        solved = hessian.solve(scaled)
        whitened = self.products - scaled.T @ solved  # [X y]' V^-1 [X y]
        information = whitened[:-1, :-1]
        covariance = np.linalg.inv(information)
        coefficients = covariance @ whitened[:-1, -1]
        effects = solved[:, -1] - solved[:, :-1] @ coefficients
        predictor = self.x @ coefficients + self.intercepts.z @ (sds * effects)
        variance = (np.sum((self.y - predictor) ** 2) + effects @ effects) / self.freedom

        deviance = hessian.log_determinant + self.freedom * (1 + np.log(2 * np.pi * variance))
        explained = effects**2 / variance
        if self.reml:
            deviance += np.linalg.slogdet(information)[1]
            explained += np.sum((solved[:, :-1] @ covariance) * solved[:, :-1], axis=1)
        gradient = hessian.log_determinant_gradient()[0] - self.intercepts.by_term(explained / sds**2)
        self.estimates = (coefficients, covariance * variance, ratios * variance, np.array([variance]))
        self.predictor = predictor
        return float(deviance) / 2, gradient * self.scale.stretch(point) / 2


def fit_normal(y: Floats, x: Floats, offset: Floats, intercepts: Intercepts, reml: bool) -> MixedFit:
    """Fit y = offset + X b + Z S u + e, by REML or maximum likelihood. `x` has orthonormal columns."""
    y = y - offset
    if np.std(y - x @ (x.T @ y)) < 1e-8:
        raise AssessmentError("the model fits every catch exactly, so its errors cannot be estimated")
    model = NormalModel(y, x, intercepts, reml)
    scale = model.scale
    point, converged = descend(model.objective, scale.start, np.zeros(intercepts.terms), scale.upper)
    value, _ = model.objective(point)
    is_sound = converged and bool(np.all(point < scale.upper))
    return MixedFit(*model.estimates, model.predictor + offset, -value, is_sound)
