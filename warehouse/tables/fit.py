"""The fit in a release: estimates, the checklist, and how well each record was fitted."""

from warehouse.schema import Column, Table
from warehouse.tables.advice import AGE, AREA

YEAR = Column("year", "integer", "Calendar year.", required=True)
SERIES = Column("series", "text", "A fleet or survey, named as in the stock file.", required=True)
WHOLE_STOCK = Column("area", "text", "Always `all`: the row is about the whole fit.", required=True)
OWNER = Column("owner", "text", "The series, area or named selectivity that it belongs to, if any.")


def _with_error(name: str, meaning: str, unit: str) -> tuple[Column, Column]:
    return Column(name, "number", meaning, unit=unit), Column(
        f"{name}_se", "number", f"Standard error of {name}.", unit=unit
    )


FITS = Table(
    "fits",
    "result",
    "One row for each fit of a catch-at-age model.",
    (
        Column("stock_name", "text", "The stock's full name, from its stock file."),
        Column("species", "text", "The species, from the stock file."),
        Column("method", "text", "How the SDs were estimated: penalized or marginal."),
        Column(
            "converged",
            "boolean",
            "Whether the gradient is nil and the Hessian positive definite.",
            required=True,
        ),
        Column("passed", "boolean", "Whether no line of the checklist failed.", required=True),
        Column(
            "objective", "number", "The sum of negative log densities at the estimates, constants included."
        ),
        Column("n_parameters", "integer", "How many parameters were estimated."),
        Column(
            "max_gradient", "number", "The largest absolute gradient of a parameter that is not on a bound."
        ),
        Column("shared_sd", "number", "The SD of a term with weight 1. Null if no term has a weight."),
        Column(
            "seconds", "number", "Time for the fit from cold with standard errors, less compiling.", unit="s"
        ),
    ),
)

CHECKLIST = Table(
    "checklist",
    "result",
    "The fit's sanity checklist, and its notes on how records were used.",
    (
        WHOLE_STOCK,
        Column("check_name", "text", "What was checked.", required=True),
        Column("status", "text", "The outcome.", required=True, allowed=("pass", "warning", "fail")),
        Column("message", "text", "What was found, and the next step.", required=True),
    ),
)

STOCK_SUMMARY = Table(
    "stock_summary",
    "result",
    "The stock by year. Numbers and biomass are by home area; F and harvest are by the area fished.",
    (
        AREA,
        YEAR,
        *_with_error("abundance", "Fish of all model ages on 1 January.", "fish"),
        *_with_error("recruits", "Fish of the first age on 1 January.", "fish"),
        *_with_error("biomass_kg", "Weight of all model ages on 1 January.", "kg"),
        *_with_error("ssb_kg", "Spawning stock biomass at spawning time.", "kg"),
        *_with_error("f_max", "The largest total fishing mortality over ages.", "per year"),
        Column(
            "f_mean", "number", "Mean total F over the ages of reported_f, else over all.", unit="per year"
        ),
        Column(
            "f_mean_se", "number", "Standard error of f_mean, from the state-space model.", unit="per year"
        ),
        Column("harvest", "number", "Fitted landings of all fleets.", unit="fish"),
        Column("harvest_kg", "number", "Fitted landed weight of all fleets.", unit="kg"),
    ),
    key=("area", "year"),
)

STOCK_AT_AGE = Table(
    "stock_at_age",
    "result",
    "Numbers and mortality by year and age.",
    (
        AREA,
        YEAR,
        AGE,
        Column("abundance", "number", "Fish whose home is this area, on 1 January.", unit="fish"),
        Column("f", "number", "Total fishing mortality in this area.", unit="per year"),
        Column("natural_mortality", "number", "Natural mortality.", unit="per year"),
    ),
    key=("area", "year", "age"),
)

SELECTIVITY = Table(
    "selectivity",
    "result",
    "Each fleet's and survey's selectivity in the years that it fished.",
    (AREA, SERIES, YEAR, AGE, Column("selectivity", "number", "Relative vulnerability; it may exceed 1.")),
    key=("series", "year", "age"),
)

CATCHABILITY = Table(
    "catchability",
    "result",
    "Each series' catchability by year.",
    (
        AREA,
        SERIES,
        YEAR,
        Column(
            "catchability",
            "number",
            "F for a unit of effort, index for one fish, or F itself where it is free.",
        ),
        Column(
            "log_se", "number", "Standard error of its logarithm. Null where it is fixed or follows density."
        ),
    ),
    key=("series", "year"),
)

PARAMETERS = Table(
    "parameters",
    "result",
    "Every estimated parameter, on its natural scale.",
    (
        WHOLE_STOCK,
        Column("quantity", "text", "What the parameter is.", required=True),
        OWNER,
        Column("year", "integer", "Its year, or the first year that it holds for."),
        Column("age", "integer", "Its age, if it has one."),
        Column("estimate", "number", "The estimate."),
        Column("se", "number", "Its standard error. Null on a bound."),
        Column("on_bound", "boolean", "Whether the estimate lies on a bound.", required=True),
    ),
)

FITTED_VALUES = Table(
    "fitted_values",
    "result",
    "Each value in the objective beside the model's.",
    (
        AREA,
        SERIES,
        Column(
            "kind",
            "text",
            "What was fitted.",
            required=True,
            allowed=("total", "values at age", "age shares"),
        ),
        YEAR,
        Column("age", "integer", "Null for a total. A series' last age may hold older fish too."),
        Column("observed", "number", "The record, in its own unit; for age shares, a proportion."),
        Column("fitted", "number", "The model's value, in the same unit."),
        Column("sd", "number", "The SD that the fit assumed: of the logarithm, or of an age share."),
        Column("sample_size", "number", "For age shares, the effective sample size."),
        Column("residual", "number", "Observed less fitted, in SDs: of logarithms, or Pearson's for shares."),
    ),
    key=("series", "kind", "year", "age"),
)

OBJECTIVE_PARTS = Table(
    "objective_parts",
    "result",
    "The objective by source. The values sum to fits.objective.",
    (
        WHOLE_STOCK,
        OWNER,
        Column("kind", "text", "The kind of term.", required=True),
        Column("is_data", "boolean", "True for records; false for priors and penalties.", required=True),
        Column("n_terms", "integer", "How many terms were summed."),
        Column("value", "number", "Their negative log density."),
    ),
)

TABLES = (
    FITS,
    CHECKLIST,
    STOCK_SUMMARY,
    STOCK_AT_AGE,
    SELECTIVITY,
    CATCHABILITY,
    PARAMETERS,
    FITTED_VALUES,
    OBJECTIVE_PARTS,
)
