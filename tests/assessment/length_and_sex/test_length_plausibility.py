import pytest

from assessment.estimation.checklist import check_estimates
from assessment.estimation.plausibility import LINES
from assessment.length_and_sex import fit as fitting
from assessment.length_and_sex.tables import fit_tables


def test_the_checklist_is_given_the_published_harvest_and_judges_it(fit_of_seed, monkeypatch):
    fit, given = fit_of_seed(1), []
    assert not {check.name for check in fit.checklist} & set(LINES)
    monkeypatch.setattr(fitting, "minimize", lambda *_: fit.estimates.optimum)
    monkeypatch.setattr(fitting, "check_estimates", lambda *arguments: given.extend(arguments))
    fitting._fit_from(fit.model, fit.model.start)
    *others, harvest_kg = given
    assert harvest_kg == pytest.approx(fit_tables(fit)["stock_summary"]["harvest_kg"].to_numpy())
    first = check_estimates(*others, harvest_kg * 1000)[0]
    assert (first.name, first.status) == ("catch_and_biomass", "fail")
