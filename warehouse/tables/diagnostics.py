"""Whether a release's advice can be trusted."""

from warehouse.schema import Column, Table
from warehouse.tables.advice import AREA, UNIT
from warehouse.tables.fit import OWNER, SERIES, YEAR
from warehouse.tables.ledger import CELL, FILE, HEADING, LINE, SHEET

_P_VALUE = Column("p_value", "number", "The chance of a pattern this strong if the model were right.")
_SSB = Column("ssb_kg", "number", "Spawning stock biomass.", unit="kg")
_F_MAX = Column("f_max", "number", "The largest total F over ages.", unit="per year")
_YEARS = Column("years", "integer", "The number of years behind it.")

VERDICT = Table(
    "verdict",
    "study",
    "The diagnostics' verdict on a stock, in plain words.",
    (
        Column(
            "verdict",
            "text",
            "Doubtful if a test failed; use with care if one warned.",
            allowed=("sound", "use with care", "doubtful", "untested"),
        ),
        Column("summary", "text", "What did not pass, and what did."),
        Column("next_step", "text", "What to do about the gravest doubt."),
        Column("is_full", "boolean", "True after percid diagnose; false for the quick tests of a refresh."),
    ),
)

CHECKS = Table(
    "diagnostic_checks",
    "study",
    "Each test behind the verdict.",
    (
        Column("check_name", "text", "The test."),
        Column("status", "text", "The outcome.", allowed=("pass", "warning", "fail")),
        Column("message", "text", "What was found."),
        Column("next_step", "text", "What to do, unless it passed."),
    ),
)

RETROSPECTIVE = Table(
    "retrospective",
    "study",
    "The estimates from the records up to each of the last years.",
    (
        AREA,
        Column("last_year", "integer", "The last year of records in this fit."),
        YEAR,
        Column("abundance", "number", "Fish of all model ages on 1 January.", unit="fish"),
        _SSB,
        _F_MAX,
        Column("recruits", "number", "Fish of the first age on 1 January.", unit="fish"),
    ),
)

MOHNS_RHO = Table(
    "mohns_rho",
    "study",
    "How far, on average, each peel's last-year estimate lay above the full fit's for that year.",
    (
        AREA,
        Column("quantity", "text", "The column of retrospective.", allowed=("ssb_kg", "f_max", "recruits")),
        Column("rho", "number", "The mean of peel / full - 1."),
        Column("peels", "integer", "The peels averaged. Those that failed are in refits."),
    ),
)

HINDCASTS = Table(
    "hindcasts",
    "study",
    "Each index, and each fleet's catch per effort, as foreseen from the year before.",
    (
        AREA,
        SERIES,
        YEAR,
        Column("observed", "number", "The index or catch per effort."),
        Column("predicted", "number", "The forecast by the fit that ends a year earlier."),
        Column("naive", "number", "The series' previous value."),
    ),
)

HINDCAST_SKILL = Table(
    "hindcast_skill",
    "study",
    "Forecast skill for each series.",
    (
        AREA,
        SERIES,
        Column("mase", "number", "Mean absolute log error over the naive one's; under 1 is skill."),
        _YEARS,
    ),
)

RUNS_TESTS = Table(
    "runs_tests",
    "study",
    "Whether a series' yearly residuals keep one sign for too long.",
    (
        AREA,
        SERIES,
        Column("kind", "text", "As in fitted_values."),
        _YEARS,
        Column("runs", "integer", "Runs of one sign."),
        _P_VALUE,
    ),
)

AGE_RESIDUALS = Table(
    "age_residuals",
    "study",
    "One-step-ahead residuals of age compositions. The last age has none.",
    (
        AREA,
        SERIES,
        YEAR,
        Column("age", "integer", "Age in years."),
        Column("residual", "number", "Standard normal if the model is right."),
    ),
)

ONE_STEP_RESIDUALS = Table(
    "one_step_residuals",
    "study",
    "For the state-space model, how far each record lay from its forecast by all the records before it.",
    (
        AREA,
        SERIES,
        YEAR,
        Column("age", "integer", "Null for an index without ages."),
        Column("residual", "number", "Independent and standard normal if the model is right."),
    ),
)

SELF_TEST_SDS = Table(
    "self_test_sds",
    "study",
    "For the state-space model, each SD beside its estimates from records simulated with it.",
    (
        Column("quantity", "text", "As in parameters."),
        OWNER,
        Column("age", "integer", "The youngest age that has this SD."),
        Column("estimate", "number", "The release's estimate, which is the simulations' truth."),
        Column("median", "number", "The median of the refits' estimates."),
        Column("low", "number", "Their 5th percentile."),
        Column("high", "number", "Their 95th percentile."),
    ),
)

CATCHABILITY_DRIFT = Table(
    "catchability_drift",
    "study",
    "Whether a catchability moved one way further than its SD allows.",
    (
        AREA,
        SERIES,
        Column("from_year", "integer", "The first year tested."),
        Column("z", "number", "The net rise, in SDs."),
        _P_VALUE,
    ),
)

REFITS = Table(
    "refits",
    "study",
    "Every refit that the diagnostics made, failed or not, with its last year's estimates.",
    (
        AREA,
        Column(
            "kind",
            "text",
            "The diagnostic.",
            allowed=("peel", "jitter", "profile", "leave_out", "sensitivity", "self_test"),
        ),
        Column("refit", "text", "What was changed."),
        Column("failure", "text", "Why it gave no fit, or no RAH."),
        Column("objective", "number", "Its objective; null if the fit failed."),
        _SSB,
        Column("ssb_change", "number", "Its SSB over the release's, less 1."),
        _F_MAX,
        Column("rah_mean", "number", "Its mean RAH, in the stock's harvest unit."),
        Column("rah_change", "number", "Its RAH over the release's, less 1."),
    ),
)

PROFILES = Table(
    "likelihood_profiles",
    "study",
    "The objective by source, with M or mean recruitment fixed at multiples of the release's.",
    (
        Column("profile", "text", "What is fixed.", allowed=("natural mortality", "scale")),
        Column("factor", "number", "The multiple."),
        OWNER,
        Column("kind", "text", "As in objective_parts; `all` is their sum."),
        Column("value", "number", "The negative log density."),
        Column("rise", "number", "That, less its least value along the profile."),
    ),
)

INFLUENCE = Table(
    "influence",
    "study",
    "How far each area's RAH moves with each record, through the fit and the reference points.",
    (
        AREA,
        Column("rank", "integer", "1 is the record most worth checking again."),
        SERIES,
        Column("kind", "text", "As in fitted_values, or `effort`."),
        YEAR,
        Column("age", "integer", "Null for a total or an effort."),
        Column("observed", "number", "The record; for age shares, its share."),
        Column("fitted", "number", "The model's value."),
        Column("residual", "number", "Observed less fitted, in SDs."),
        Column("elasticity", "number", "The percent change in the RAH for 1% more in the record."),
        Column("rah_change", "number", "The change in the RAH for 10% more, in the stock's harvest unit."),
        Column("rah_at_stake", "number", "The change if it is as far off as its SD and residual suggest."),
        FILE,
        SHEET,
        LINE,
        HEADING,
        CELL,
    ),
)

DECISION_TABLE = Table(
    "decision_table",
    "study",
    "What each of a range of TACs would mean.",
    (
        AREA,
        Column("option", "text", "How this TAC was chosen."),
        UNIT,
        Column("tac", "number", "The catch in the quota year."),
        Column("is_attainable", "boolean", "False if the stock cannot yield it."),
        Column("f", "number", "The F that takes it, on the most selected age.", unit="per year"),
        Column("ssb_year", "integer", "The year after the quota year."),
        _SSB,
        Column("ssb_kg_se", "number", "Standard error of ssb_kg.", unit="kg"),
        Column("risk", "number", "The chance that it is below the limit; null for a rule with no limit."),
        Column("risk_averaged", "number", "The same by the averaged curves, as a check on a Ricker limit."),
    ),
)

MARGINAL_RAH = Table(
    "marginal_rah",
    "study",
    "For a penalized fit, the RAH and range that the marginal fit gives. They are not the advice.",
    (
        AREA,
        UNIT,
        Column("rah_mean", "number", "The marginal fit's RAH, by the same harvest rule."),
        Column("rah_min", "number", "One standard error below it, and never below 0."),
        Column("rah_max", "number", "One standard error above it."),
        Column("failure", "text", "Why the marginal fit gives no RAH, if it gives none."),
    ),
)

TABLES = (
    VERDICT,
    CHECKS,
    RETROSPECTIVE,
    MOHNS_RHO,
    HINDCASTS,
    HINDCAST_SKILL,
    RUNS_TESTS,
    AGE_RESIDUALS,
    ONE_STEP_RESIDUALS,
    SELF_TEST_SDS,
    CATCHABILITY_DRIFT,
    REFITS,
    PROFILES,
    INFLUENCE,
    DECISION_TABLE,
    MARGINAL_RAH,
)
