"""What `percid compare` finds: variants of a stock's model, side by side."""

from warehouse.schema import Column, Table
from warehouse.tables.advice import AREA, QUOTA_YEAR, UNIT
from warehouse.tables.fit import FITS, SERIES, STOCK_SUMMARY, YEAR
from warehouse.tables.posterior import DIVERGENCES, MAX_R_HAT, MIN_ESS

_NAME = Column("comparison", "text", "The comparison file's name, without .toml.", required=True)
_VARIANT = Column("variant", "text", "The variant's name, or its factors' levels.", required=True)
_STOCK_COLUMNS = ("abundance", "abundance_se", "recruits", "ssb_kg", "ssb_kg_se", "f_max")
_ADVICE = (
    AREA,
    QUOTA_YEAR,
    UNIT,
    Column("f_applied", "number", "The F behind the RAH.", unit="per year"),
    Column("rah_mean", "number", "The recommended allowable harvest."),
    Column("rah_se", "number", "Its standard error; in an average, with the spread between variants."),
    Column("rah_min", "number", "One standard error below rah_mean."),
    Column("rah_max", "number", "One standard error above rah_mean."),
    Column("tac", "number", "The TAC that the harvest rule gives. The stock's own is in the table tac."),
)

COMPARISONS = Table(
    "comparisons",
    "study",
    "One row for each comparison of variants.",
    (
        _NAME,
        Column("variants", "integer", "How many variants were tried."),
        Column("failed", "integer", "How many failed, and so have no weight."),
        Column("other_data", "integer", "How many fit other data, and so have no weight."),
        Column("note", "text", "Why no advice is averaged, if none is."),
    ),
)

COMPARISON_VARIANTS = Table(
    "comparison_variants",
    "study",
    "Each variant's criteria. Differences and weights are among those whose status is fitted.",
    (
        _NAME,
        _VARIANT,
        Column("status", "text", "How it ended.", required=True, allowed=("fitted", "failed", "other_data")),
        Column("note", "text", "Why it failed or cannot be compared, and its warnings."),
        Column("converged", "boolean", FITS.column("converged").meaning),
        FITS.column("objective"),
        FITS.column("n_parameters"),
        Column("n_terms", "integer", "Terms of the likelihood: totals, values at age and years of ages."),
        MAX_R_HAT,
        MIN_ESS,
        DIVERGENCES,
        Column("mean_deviance", "number", "The posterior mean of -2 times the records' log likelihood."),
        Column("p_d", "number", "Effective parameters: mean_deviance less the deviance at the estimates."),
        Column("p_d_at_mean", "number", "The same, with the deviance at the parameters' posterior mean."),
        Column("dic", "number", "The deviance information criterion, mean_deviance + p_d. Lower is better."),
        Column("dic_mcse", "number", "The Monte Carlo standard error of dic."),
        Column("delta_dic", "number", "dic less the lowest."),
        Column("dic_weight", "number", "Its share of exp(-dic / 2)."),
        Column("log_evidence", "number", "Log of the likelihood times the priors, at the estimates."),
        Column("log_bayes_factor", "number", "log_evidence less the highest: Wilberg's approximation."),
        Column("bayes_factor_weight", "number", "Its share of exp(log_evidence)."),
        Column("elpd_loo", "number", "The log density of terms left out one at a time. Higher is better."),
        Column("elpd_loo_se", "number", "The standard error of elpd_loo."),
        Column("p_loo", "number", "Effective parameters, by leaving terms out."),
        Column("unreliable_terms", "integer", "Terms whose Pareto k is too high to rely on their elpd_loo."),
        Column("delta_elpd", "number", "elpd_loo less the highest."),
        Column("delta_elpd_se", "number", "The standard error of delta_elpd."),
        Column("loo_weight", "number", "Its share in the mixture that best predicts left-out terms."),
    ),
    key=("variant",),
)

COMPARISON_TERMS = Table(
    "comparison_terms",
    "study",
    "How well each variant predicts each term of its likelihood from all the others.",
    (
        _NAME,
        _VARIANT,
        SERIES,
        Column("kind", "text", "The kind of term, as in fitted_values."),
        YEAR,
        Column("age", "integer", "The age, for a lognormal value at age."),
        Column("elpd_loo", "number", "The term's log density when it is left out."),
        Column("pareto_k", "number", "The shape of its importance weights' tail."),
        Column("reliable", "boolean", "Whether pareto_k is at most 0.7, or less with under 2,200 draws."),
    ),
)

COMPARISON_STOCK = Table(
    "comparison_stock",
    "study",
    "The stock by year under each variant that did not fail.",
    (_NAME, _VARIANT, AREA, YEAR, *map(STOCK_SUMMARY.column, _STOCK_COLUMNS)),
    key=("variant", "area", "year"),
)

COMPARISON_ADVICE = Table(
    "comparison_advice",
    "study",
    "The advice under each variant that did not fail.",
    (_NAME, _VARIANT, *_ADVICE, Column("risk", "number", "The risk at the target F, as in the table rah.")),
    key=("variant", "area"),
)

COMPARISON_AVERAGES = Table(
    "comparison_averages",
    "study",
    "The variants' advice, averaged by each criterion's weights.",
    (
        _NAME,
        Column("criterion", "text", "Whose weights.", required=True, allowed=("dic", "bayes_factor", "loo")),
        *_ADVICE,
    ),
    key=("criterion", "area"),
)

TABLES = (
    COMPARISONS,
    COMPARISON_VARIANTS,
    COMPARISON_TERMS,
    COMPARISON_STOCK,
    COMPARISON_ADVICE,
    COMPARISON_AVERAGES,
)
