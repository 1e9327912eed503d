"""The stock-recruit curves behind one home's reference points, at their estimates or drawn."""

import math
from dataclasses import dataclass

import numpy as np

from assessment.arrays import Flags, Floats
from assessment.harvest.reference_points import ReferencePoints


@dataclass(frozen=True)
class Curves:
    """n curves: R = alpha * SSB * exp(-beta * SSB) for Ricker, and alpha * SSB / (1 + beta * SSB) if not."""

    is_ricker: Flags
    log_alpha: Floats
    beta: Floats

    def median_recruits(self, ssb_kg: Floats) -> Floats:
        """Fish, from an SSB for each curve (..., n)."""
        crowding = self.beta * ssb_kg
        return ssb_kg * np.exp(
            self.log_alpha - np.where(self.is_ricker, crowding, np.log1p(np.abs(crowding)))
        )


def estimated_curves(points: ReferencePoints) -> Curves | None:
    """The one curve, or the two that are averaged. Each of those passes through the published SSB0."""
    if points.posteriors:
        assert points.ssb0_kg is not None
        a = np.array([each.mean[0] for each in points.posteriors])
        is_ricker = np.array([each.form == "ricker" for each in points.posteriors])
        return _from_compensation(points, is_ricker, a, np.full(len(a), points.ssb0_kg))
    if points.ricker is None:
        return None
    return Curves(np.array([True]), np.log([points.ricker.alpha]), np.array([points.ricker.beta]))


def drawn_curves(points: ReferencePoints, normals: Floats, uniforms: Floats) -> Curves:
    """n curves from the regression's errors and `normals` (n, 2), or from the posteriors and `uniforms` (n,).

    Averaged curves take turns, so that each gets half of the draws.
    """
    count = len(uniforms)
    if points.posteriors:
        assert points.year_classes
        is_ricker, (a, u) = np.empty(count, dtype=bool), np.empty((2, count))
        for turn, posterior in enumerate(points.posteriors):
            own = slice(turn, None, len(points.posteriors))
            is_ricker[own], (a[own], u[own]) = (
                posterior.form == "ricker",
                posterior.at_quantiles(uniforms[own]),
            )
        return _from_compensation(points, is_ricker, a, points.year_classes.ssb0_kg(u))
    assert points.ricker
    log_alpha, beta = correlated(points.ricker.covariance, normals).T
    # A beta below 0 would make recruits grow faster than their parents, without end.
    return Curves(
        np.full(count, True),
        math.log(points.ricker.alpha) + log_alpha,
        np.maximum(points.ricker.beta + beta, 0),
    )


def correlated(covariance: Floats, normals: Floats) -> Floats:
    """Deviates (n, k) with this covariance (k, k), which may be singular, from standard ones (n, k).

    The root is the symmetric one, since unlike the eigenvectors it is the same on every machine.
    """
    errors = np.sqrt(covariance.diagonal())
    scale = np.where(errors > 0, errors, 1.0)
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    return normals @ (vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T) * errors


def _from_compensation(points: ReferencePoints, is_ricker: Flags, a: Floats, ssb0_kg: Floats) -> Curves:
    assert points.year_classes
    log_alpha = a - points.year_classes.correction - math.log(points.year_classes.phi0)
    return Curves(is_ricker, log_alpha, np.where(is_ricker, a, np.expm1(a)) / ssb0_kg)
