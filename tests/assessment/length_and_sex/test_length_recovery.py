import numpy as np
import pytest

from assessment.diagnostics.trials import mean_rah
from assessment.errors import AssessmentError
from assessment.length_and_sex import observations
from assessment.length_and_sex.fit import fit_lengths
from assessment.length_and_sex.tables import fit_tables
from assessment.length_and_sex.terminal import stock_state
from assessment.simulation import lake_michigan


def test_exact_records_give_back_the_truth(perch, steady, monkeypatch):
    # The constants added to shares, and the first year's decay, are what the simulator does not share.
    monkeypatch.setattr(observations, "ADDED_SHARE", dict.fromkeys(observations.ADDED_SHARE, 1e-13))
    truth, settings = perch.truth(None), perch.settings(steady | {"initial_abundance": None})
    fit = fit_lengths(settings, perch.records(None), 2002)
    tables = fit_tables(fit)
    assert fit.passed
    assert tables["stock_summary"]["ssb_kg"].to_numpy() == pytest.approx(truth.ssb_kg, rel=1e-5)
    by_sex = tables["stock_by_sex"]
    for column, true in (("abundance", truth.numbers), ("f", truth.fishing)):
        assert by_sex[column].to_numpy() == pytest.approx(true.ravel(), rel=1e-4)
    assert by_sex["mean_length_cm"].to_numpy() == pytest.approx(truth.mean_length_cm.ravel(), rel=1e-5)
    assert tables["growth_by_sex"].select("sex", "l_infinity_cm", "k").rows()[-2:] == [
        ("female", pytest.approx(29), pytest.approx(0.3)),
        ("male", pytest.approx(23), pytest.approx(0.35)),
    ]
    for (series, year), curve in tables["selectivity_at_length"].group_by("series", "year"):
        true = lake_michigan.true_selectivity(series, year)
        assert curve["selectivity"].to_numpy() == pytest.approx(true, abs=1e-5)
    for name in ("fitted_values", "fitted_by_sex_and_length"):
        assert tables[name]["residual"].abs().max() < 1e-4


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_noisy_records_give_the_truth_within_their_standard_errors(perch, fit_of_seed, seed):
    truth, fit = perch.truth(seed), fit_of_seed(seed)
    tables = fit_tables(fit)
    assert fit.passed
    ssb_kg, se = tables["stock_summary"].select("ssb_kg", "ssb_kg_se").to_numpy().T
    assert (se / ssb_kg).max() < 0.3
    assert np.abs(np.log(ssb_kg / truth.ssb_kg) / (se / ssb_kg)).max() < 3.5
    length, se = tables["stock_by_sex"].select("mean_length_cm", "mean_length_cm_se").to_numpy().T
    assert np.median(np.abs(length / truth.mean_length_cm.ravel() - 1)) < 0.02
    assert 0.5 < np.std((length - truth.mean_length_cm.ravel()) / se) < 1.5
    assert tables["objective_parts"]["value"].sum() == pytest.approx(tables["fits"]["objective"][0])


def test_a_year_class_of_none_holds_advice_that_rests_on_the_ricker_curve(perch, steady):
    records = perch.truth(None).records
    unseen = {
        name: records[name].remove(year=2002, age=2)
        for name in ("annual_at_age_by_sex", "annual_length_at_age")
    }
    unseen["annual_at_length"] = records["annual_at_length"].remove(year=2002)
    settings = perch.settings(steady | {"harvest.rule": {"form": "probabilistic"}})
    fit = fit_lengths(settings, perch.records(None, **unseen), 2002)
    assert "recruits (2002)" in next(check.message for check in fit.checklist if check.name == "year_classes")
    with pytest.raises(AssessmentError, match="estimated as none"):
        mean_rah(stock_state(fit), settings.harvest)
