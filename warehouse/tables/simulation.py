"""What `percid simulate` finds. Every figure in these tables is simulated."""

from warehouse.schema import Column, Table

_LABELS = (
    Column("study", "text", "The study file's name.", required=True),
    Column("catchability", "text", "The scenario's true catchability, as the file names it.", required=True),
    Column("effort", "text", "The scenario's effort, which sets its level of F.", required=True),
    Column("survey", "text", "The scenario's quality of survey.", required=True),
    Column(
        "estimator",
        "text",
        "The model fitted. `chosen_by_` and a criterion is whichever that chose for each data set.",
        required=True,
    ),
)
_KEY = tuple(column.name for column in _LABELS)


def _count(name: str, meaning: str) -> Column:
    return Column(name, "integer", meaning, required=True, minimum=0)


def _with_se(name: str, meaning: str) -> tuple[Column, Column]:
    return (
        Column(name, "number", meaning),
        Column(f"{name}_se", "number", f"The Monte Carlo standard error of {name}."),
    )


TABLES = (
    Table(
        "simulation_errors",
        "study",
        "Each estimator's relative error, (estimate - truth) / truth, in the last year of simulated stocks.",
        (
            *_LABELS,
            Column(
                "quantity", "text", "What was estimated.", required=True, allowed=("biomass_kg", "f_mean")
            ),
            _count("data_sets", "Data sets simulated."),
            _count("failed", "Those with no estimate, which enter no mean."),
            Column(
                "ran_away",
                "integer",
                "The failures whose best fit is an infinite stock. They alone of them count in the medians.",
                minimum=0,
            ),
            _count("too_uncertain", "Estimates that count here, though a refresh would hold them back."),
            *_with_se("median_error", "The median relative error."),
            *_with_se("median_absolute_error", "The median of its absolute value."),
            *_with_se("mean_error", "Its mean, which one wild estimate can sway."),
            *_with_se("mean_squared_error", "The mean of its square."),
        ),
        key=(*_KEY, "quantity"),
    ),
    Table(
        "simulation_choices",
        "study",
        "How often each criterion chose each estimator for simulated data sets.",
        (
            *_LABELS,
            Column("criterion", "text", "What chose.", required=True, allowed=("dic", "bayes_factor")),
            _count("data_sets", "Data sets simulated."),
            _count("failed", "Those with no choice, since some estimator's fit or posterior failed."),
            _count("chosen", "Those for which this estimator was chosen."),
            *_with_se("share", "Their share of the data sets that had a choice."),
        ),
        key=(*_KEY, "criterion"),
    ),
    Table(
        "simulation_fits",
        "study",
        "Each fit to a simulated data set, beside the truth.",
        (
            *_LABELS,
            _count("data_set", "From 1. One number means the same random numbers in every scenario."),
            Column("failed", "boolean", "Whether the fit failed, and so has no estimates.", required=True),
            Column("ran_away", "boolean", "Whether it failed because its best fit is an infinite stock."),
            Column("too_uncertain", "boolean", "Whether a refresh would hold back its estimates."),
            Column("true_biomass_kg", "number", "The last year's true biomass, on 1 January.", unit="kg"),
            Column("biomass_kg", "number", "Its estimate.", unit="kg"),
            Column("true_f_mean", "number", "The last year's true F, averaged over the study's f_ages."),
            Column("f_mean", "number", "Its estimate."),
            Column("log_evidence", "number", "Log of the likelihood times the priors, at the estimates."),
            *_with_se("dic", "DIC; null unless it was asked for and the chains agreed on the objective."),
            Column("p_d", "number", "DIC's effective number of parameters."),
            Column("posterior_converged", "boolean", "Whether the chains would also do for advice."),
        ),
        key=(*_KEY, "data_set"),
    ),
)
