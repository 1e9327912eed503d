import pytest

from assessment.mse.draws import choose_draws
from assessment.mse.loop import Run, Simulation
from assessment.mse.operating_model import deviates_of
from assessment.mse.settings import StudySettings


@pytest.fixture(scope="session")
def plan_fit(plan):
    return plan.fit()


@pytest.fixture(scope="session")
def basins_fit(stock_in, cases):
    return stock_in(cases / "walleye-basins").fit()


@pytest.fixture(scope="session")
def no_errors():
    switches = dict.fromkeys(("recruitment", "sport_effort", "observation"), False)
    return {"parameters": "estimate", "implementation_sd": 0, **switches}


@pytest.fixture(scope="session")
def simulate(plan_fit):
    """A study of the given procedures, on walleye-plan unless another fit is given."""

    def make(*procedures, fit=plan_fit, years=8, runs=2, errors=None, unit="fish", quick=False, **more):
        quotas, sources = more.pop("quotas", {}), more.pop("sources", {})
        fleets = {"commercial": ["*commercial*"], "sport": ["*sport*"], "commercial_share": 0.431}
        study = StudySettings(
            runs=runs,
            years=years,
            unit=unit,
            operating_model=fleets | more,
            errors={"parameters": "normal"} | (errors or {}),
            procedures={str(number): each for number, each in enumerate(procedures)},
            measures={"abundance": {"of": "abundance"}},
        )
        simulation = Simulation(fit, study, quotas, sources, quick)
        simulation.check()
        simulation.draws, _ = choose_draws(simulation, fit, None)
        return simulation

    return make


@pytest.fixture(scope="session")
def played():
    """One run of one of a simulation's procedures, to its end."""

    def play(simulation, procedure=0, run=0):
        truth = simulation.truth_at(simulation.draws[run % len(simulation.draws)])
        deviates = deviates_of(simulation.fishery, run)
        loop = Run(simulation, simulation.study.procedures[str(procedure)], truth, deviates, {})
        for _ in range(simulation.study.years):
            loop.step()
        return loop

    return play
