"""What `percid mse` finds. Every figure in these tables is simulated."""

from warehouse.schema import Column, Table

_LABELS = (
    Column("study", "text", "The study file's name, with `-quick` added in quick mode.", required=True),
    Column("procedure", "text", "A way to assess the stock and set its TAC.", required=True),
    Column(
        "assessment",
        "text",
        "How the procedure judged the stock. `quick` means that an error stood in for the refit.",
        required=True,
        allowed=("catch_at_age", "survey_index", "perfect", "quick"),
    ),
)
_KEY = ("study", "procedure")
_MEASURE = Column("measure", "text", "A measure's name in the study file.", required=True)
_QUANTITY = Column("quantity", "text", "A yearly quantity, named as in the `of` of a measure.", required=True)
_PERCENTILES = tuple(
    Column(name, "number", f"The {percent}th percentile over runs.")
    for name, percent in (("p05", 5), ("p25", 25), ("median", 50), ("p75", 75), ("p95", 95))
)


def _count(name: str, meaning: str) -> Column:
    return Column(name, "integer", meaning, required=True, minimum=0)


TABLES = (
    Table(
        "mse_procedures",
        "study",
        "Each procedure of a policy study, and how its refits went over all runs.",
        (
            *_LABELS,
            Column("settings", "text", "The procedure's settings with their defaults, as JSON."),
            _count("runs", "Simulated futures."),
            _count("years", "Years in each."),
            _count("draws_passed_over", "Draws not used, since their Ricker curve had no equilibrium."),
            _count("refits", "Fits of the catch-at-age model that the procedure called for."),
            _count("refits_retried", "Those that needed more than the first search."),
            _count("refits_failed", "Those that never converged, so that last year's TAC stood."),
            _count("stale_reference_points", "Assessments with no MSY points, which used the latest found."),
            _count("rules_failed", "Years in which the rule gave no advice, so that last year's TAC stood."),
        ),
        key=_KEY,
    ),
    Table(
        "mse_trajectories",
        "study",
        "The simulated stock and fisheries in each future year, over the runs of a policy study.",
        (
            *_LABELS,
            _QUANTITY,
            Column("year", "integer", "A simulated year, from the release's quota year on.", required=True),
            Column("mean", "number", "The mean over runs."),
            Column("mean_se", "number", "Its Monte Carlo standard error."),
            *_PERCENTILES,
        ),
        key=(*_KEY, "quantity", "year"),
    ),
    Table(
        "mse_measures",
        "study",
        "Each procedure's simulated performance.",
        (
            *_LABELS,
            _MEASURE,
            _QUANTITY,
            Column("statistic", "text", "How a run's years are summed up.", required=True),
            Column("threshold", "number", "What the quantity is compared with, if anything."),
            Column("higher_is_better", "boolean", "The direction of its ranks.", required=True),
            Column("value", "number", "The measure over all runs; blank where no run has one."),
            Column("value_se", "number", "Its Monte Carlo standard error."),
            *_PERCENTILES,
        ),
        key=(*_KEY, "measure"),
    ),
    Table(
        "mse_runs",
        "study",
        "Each simulated run's own measures, for box plots and paired comparisons.",
        (
            *_LABELS,
            _MEASURE,
            _count("run", "Runs of one number met the same random numbers."),
            Column("value", "number", "The measure in this run."),
        ),
        key=(*_KEY, "measure", "run"),
    ),
    Table(
        "mse_ranks",
        "study",
        "Procedures ranked by each measure of their simulated performance.",
        (
            *_LABELS,
            Column("rank_set", "text", "The procedures compared: `all`, or a named set.", required=True),
            _MEASURE,
            Column("rank", "integer", "1 is best, and ties share the better rank.", minimum=1),
            Column("certainty", "number", "The share of resamples of the runs that give this rank."),
        ),
        key=(*_KEY, "rank_set", "measure"),
    ),
    Table(
        "mse_trade_offs",
        "study",
        "Two measures of simulated performance, set against each other.",
        (
            *_LABELS,
            *(
                column
                for axis in "xy"
                for column in (
                    Column(f"{axis}_measure", "text", f"The measure on the {axis} axis.", required=True),
                    Column(axis, "number", "Its value."),
                    Column(f"{axis}_se", "number", "Its Monte Carlo standard error."),
                )
            ),
            Column("is_efficient", "boolean", "Whether no procedure is as good on both, and better on one."),
        ),
        key=(*_KEY, "x_measure", "y_measure"),
    ),
)
