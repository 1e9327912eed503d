"""Runs the chains. Each has its own random stream, so the number of threads never changes a draw."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import repeat

import numpy as np
from scipy.linalg import solve_triangular

from assessment.arrays import Floats, Integers
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.kernel.layout import make_work
from assessment.catch_at_age.optimize import Optimum
from assessment.errors import AssessmentError
from assessment.estimation.linear_algebra import cholesky, one_blas_thread
from assessment.estimation.slots import indices
from assessment.posterior import nuts
from assessment.posterior.density import nll_at
from assessment.posterior.positions import mean_hessian, parameters_at, position_near, support_of
from assessment.settings.posterior import PosteriorSettings

WARMUP_SHARES = (0.15, 0.35, 0.5)  # the scale is measured anew before each stage
HESSIAN_POINTS = 16
OVERDISPERSION = 2.0  # in standard errors, so that chains that agree have earned it
BLOCK = 50  # transitions in one compiled call, which cannot be interrupted
MAX_VALUES = 50_000_000


@dataclass(frozen=True)
class Draws:
    """Shapes use C chains, D draws and n parameters."""

    parameters: Floats  # (C, D, n) in the model's order, and on its scale
    divergences: Integers  # (C, D) among the transitions since the draw before
    gradients: Integers  # (C, D) evaluated since the draw before

    @property
    def pooled(self) -> Floats:
        """(C D, n), chain after chain."""
        return self.parameters.reshape(-1, self.parameters.shape[-1])


class _Walker:
    """One chain, with its random stream and scratch space."""

    def __init__(
        self, model: Model, settings: PosteriorSettings, number: int, centre: Floats, factor: Floats
    ):
        self.model, self.support, self.work = model, support_of(model), make_work(model.layout)
        self.target_acceptance = settings.target_acceptance
        self.random = np.random.default_rng([settings.seed, number])
        self.scale(factor, self._scattered(centre, factor))

    def _scattered(self, centre: Floats, factor: Floats) -> Floats:
        def nll(position: Floats) -> float:
            try:
                return nll_at(self.model.layout, self.work, self.support, position, *np.empty((2, count)))
            except (OverflowError, ValueError):
                return np.inf

        count = len(centre)
        offset = OVERDISPERSION * solve_triangular(factor.T, self.random.standard_normal(count))
        highest = nll(centre) + OVERDISPERSION**2 * (count + 10)
        for shrunk in 0.5 ** np.arange(20):
            if nll(centre + shrunk * offset) < highest:
                return centre + shrunk * offset
        return centre

    def scale(self, factor: Floats, position: Floats) -> None:
        self.chain = nuts.make_chain(factor, indices((factor != 0).argmax(axis=1)), position)

    def advance(self, gains: Floats) -> tuple[Floats, Floats]:
        count, size = len(gains), len(self.model.start)
        positions, stats = np.empty((count, size)), np.zeros((count, 3))
        numbers = self.random.standard_normal((count, size)), self.random.random((count, nuts.UNIFORMS))
        state = self.model.layout, self.work, self.support, self.chain
        nuts.advance(*state, *numbers, gains, self.target_acceptance, positions, stats)
        return positions, stats


def draw(model: Model, optimum: Optimum, settings: PosteriorSettings, threads: int | None = None) -> Draws:
    """Sample the posterior, starting around the fit's optimum. `threads` defaults to the cores."""
    if settings.chains * settings.draws * len(model.start) > MAX_VALUES:
        raise AssessmentError(
            f"[posterior]: with {len(model.start):,} parameters, chains times draws may be at most "
            f"{MAX_VALUES // len(model.start):,}. For longer chains use thin."
        )
    support = support_of(model)
    centre = position_near(support, optimum.parameters, optimum.gradient)
    pool = ThreadPoolExecutor(min(threads or os.cpu_count() or 1, settings.chains))
    with pool, one_blas_thread(), np.errstate(all="ignore"):
        factor = _factor(mean_hessian(model, support, centre[None]))
        walkers = [_Walker(model, settings, number, centre, factor) for number in range(settings.chains)]
        walkers[0].advance(np.zeros(0))  # compiles here, where it can be announced and interrupted
        for stage, share in enumerate(WARMUP_SHARES, 1):
            gains = 2 / (np.arange(round(share * settings.warmup)) + 3.0) ** 0.75
            positions, _ = _run(pool, walkers, gains, 1)
            if stage < len(WARMUP_SHARES):
                # The optimum is not typical of the posterior: its SDs in particular are too small.
                settled = positions[:, len(gains) // 2 :].reshape(-1, len(centre))
                spaced = np.linspace(0, len(settled) - 1, HESSIAN_POINTS).astype(int)
                factor = _factor(mean_hessian(model, support, settled[spaced]))
                for walker, position in zip(walkers, positions[:, -1], strict=True):
                    walker.scale(factor, position)
        positions, stats = _run(pool, walkers, np.zeros(settings.draws * settings.thin), settings.thin)
    counts = stats.reshape(settings.chains, settings.draws, settings.thin, -1).sum(axis=2).astype(np.int64)
    # Rounded as they will be stored, so that all results can be had again from the stored draws.
    parameters = parameters_at(support, positions).astype(np.float32).astype(np.float64)
    return Draws(parameters, counts[..., nuts.DIVERGED], counts[..., nuts.GRADIENTS])


def _run(pool: ThreadPoolExecutor, walkers: list[_Walker], gains: Floats, thin: int) -> tuple[Floats, Floats]:
    """Every `thin`th position (C, D, n), and the statistics of all transitions."""
    kept, stats = [], []
    for first in range(0, len(gains), BLOCK):
        block = list(pool.map(_Walker.advance, walkers, repeat(gains[first : first + BLOCK])))
        kept.append(np.array([positions[(-first - 1) % thin :: thin] for positions, _ in block]))
        stats.append(np.array([each for _, each in block]))
    return np.concatenate(kept, axis=1), np.concatenate(stats, axis=1)


def _factor(hessian: Floats) -> Floats:
    """The lower Cholesky factor, with the diagonal raised as far as it takes to have one."""
    diagonal = np.abs(hessian.diagonal()) + 1e-6
    for damping in (0.0, *np.logspace(-5, 3, 17)):
        matrix = hessian.copy()
        np.fill_diagonal(matrix, diagonal * (1 + damping))
        if (factor := cholesky(matrix)) is not None:
            return np.ascontiguousarray(factor)
    raise AssessmentError(
        "The posterior cannot be sampled: its chains reached values at which the model has no finite "
        "curvature. Give priors or bounds to the parameters that the fit's checklist calls barely determined."
    )
