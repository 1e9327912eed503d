"""What a comparison keeps of each variant. The draws themselves are let go."""

from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from assessment.catch_at_age.fit import Fit
from assessment.catch_at_age.tables import fit_tables
from assessment.comparison.criteria import Dic, Loo, dic_of, log_evidence, loo_of
from assessment.comparison.likelihood import DataTerms
from assessment.harvest.advice import Advice
from assessment.harvest.tables import advice_tables
from assessment.posterior.posterior import Posterior

STOCK_COLUMNS = ("area", "year", "abundance", "abundance_se", "recruits", "ssb_kg", "ssb_kg_se", "f_max")
RAH_COLUMNS = ("area", "quota_year", "unit", "f_applied", "risk", "rah_mean", "rah_se", "rah_min", "rah_max")


@dataclass
class Score:
    """A failed variant has its reason, and whatever was learnt before it failed."""

    variant: str
    status: Literal["fitted", "failed", "other_data"] = "fitted"
    notes: list[str] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)  # columns of the table `comparison_variants`
    terms: DataTerms | None = None
    stock: pl.DataFrame | None = None
    dic: Dic | None = None
    loo: Loo | None = None
    advice: pl.DataFrame | None = None

    def fail(self, reason: str) -> None:
        """Mark the variant as failed. The reason replaces its earlier notes."""
        self.status, self.notes = "failed", [reason]

    def add_fit(self, fit: Fit) -> None:
        """Keep the fit's likelihood terms and stock summary, or fail if its checklist does."""
        self.figures |= {"converged": fit.estimates.converged, "n_parameters": len(fit.model.start)}
        if not fit.passed:
            return self.fail(" ".join(check.message for check in fit.checklist if check.status == "fail"))
        self.notes += [check.message for check in fit.checklist if check.status == "warning"]
        self.terms, self.stock = DataTerms(fit.model), fit_tables(fit)["stock_summary"].select(STOCK_COLUMNS)
        self.figures |= {
            "objective": fit.objective,
            "log_evidence": log_evidence(fit),
            "n_terms": len(self.terms.observed),
        }

    def add_posterior(self, posterior: Posterior) -> None:
        """Keep DIC and the leave-one-out score, or fail if the chains have not converged."""
        r_hat, size = posterior.worst
        self.figures |= {"max_r_hat": r_hat, "min_ess": size, "divergences": posterior.divergences}
        if not posterior.converged:
            return self.fail(f"The posterior has not converged. {posterior.problems}")
        self.notes += [check.message for check in posterior.checklist if check.status == "warning"]
        self.dic, self.loo = dic_of(posterior), loo_of(posterior)

    def add_advice(self, advice: Advice) -> None:
        """Keep each area's RAH and TAC, and the advice's warnings."""
        tables = advice_tables(advice)
        self.advice = tables["rah"].select(RAH_COLUMNS).with_columns(tables["tac"]["tac"])
        self.notes += [message for _, message in advice.warnings]
