"""What the harvest rules need to know of a fit."""

import numpy as np

from assessment.state import StockState
from assessment.state_space.fit import Fit


def stock_state(fit: Fit) -> StockState:
    """The stock on 1 January after the terminal year, with its covariance, from which advice starts."""
    data, estimates, settings = fit.model.data, fit.estimates, fit.model.settings
    last, terminal = data.assessed - 1, estimates.terminal.copy()
    terminal[[0, -1]] = np.where(terminal[[0, -1]] > 0, terminal[[0, -1]], np.nan)
    shares = np.array([data.f_before_spawning[last], data.m_before_spawning[last]])
    return StockState(
        areas=settings.areas,
        years=data.years[: data.assessed],
        ages=data.ages,
        movement=np.ones((1, 1)),
        spawning_time=shares if settings.spawning_time == "biology" else float(settings.spawning_time),
        recruits=estimates.yearly["recruits"][:, : data.assessed],
        ssb_kg=estimates.yearly["ssb_kg"][:, : data.assessed],
        natural_mortality=data.natural_mortality[last],
        spawning_output_kg=data.spawning_output_kg[None, last],
        catch_weight_kg=data.catch_weight_kg[None, last],
        landed_share=np.ones((1, len(data.ages))),
        selectivity_years=data.years[[last]],
        terminal=terminal,
        covariance=estimates.terminal_covariance,
    )
