import numpy as np
import pytest

from assessment.catch_at_age.design.model import build_model
from assessment.catch_at_age.fit import fit_data
from assessment.catch_at_age.refit import TOTAL, Refitter, carry_over, stack, unstack
from assessment.catch_at_age.terminal import state_of, stock_state


def jittered(data, seed=1):
    records = stack(data)
    return records * np.exp(np.random.default_rng(seed).normal(0, 0.1, records.shape))


@pytest.fixture(params=["walleye-plan", "walleye-basins", "perch-movement"], scope="module")
def model(request, stock_in, cases):
    return stock_in(cases / request.param).model()


def test_overwritten_arrays_are_those_of_a_model_built_on_the_same_records(model):
    refitter, records = Refitter(model.settings, model.data), jittered(model.data)
    refitter.refit(records)
    built, overwritten = (
        build_model(model.settings, unstack(records, model.data)).layout,
        refitter.model.layout,
    )
    # These hold starting values, a centring and a constant, none of which moves the minimum.
    aside = {"constants", "log_typical_abundance", "composition_constant"}
    for ours, theirs in zip(overwritten, built, strict=True):
        for name in set(ours._fields) - aside:
            np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-12, err_msg=name)


def test_a_refit_equals_a_cold_fit_whatever_came_before(model):
    refitter, records = Refitter(model.settings, model.data), jittered(model.data)
    first = refitter.refit(records)
    refitter.refit(jittered(model.data, seed=2))
    again = refitter.refit(records)
    assert first.converged
    assert (first.parameters == again.parameters).all()
    warm = state_of(refitter.model, refitter.work)
    cold = stock_state(fit_data(model.settings, unstack(records, model.data)))
    np.testing.assert_allclose(warm.terminal, cold.terminal, rtol=1e-3)
    np.testing.assert_allclose(warm.ssb_kg, cold.ssb_kg, rtol=1e-3)


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_records_with_a_new_zero_or_gap_are_refused(plan, value):
    model = plan.model()
    refitter, records = Refitter(model.settings, model.data), stack(model.data)
    records[-1, 0, TOTAL] = value
    with pytest.raises(ValueError, match="gaps or zeros"):
        refitter.refit(records)


def test_a_new_year_starts_from_the_one_before(plan):
    new = plan.model()
    last = int(new.data.years[-1])
    old = plan.fit(last - 1).model
    names, old_names = new.names(new.start == new.start), old.names(old.start == old.start)
    source = {name: old_names[place] for name, place in zip(names, carry_over(old, new), strict=True)}
    assert source[f"catchability of ohio_sport ({last})"] == f"catchability of ohio_sport ({last - 1})"
    assert all(source[name] == name for name in old_names)
