"""Standardized survey indices in a release, and the models behind them."""

from warehouse.schema import Column, Table

_SERIES = Column("series", "text", "The survey, named as in the stock file.", required=True)
_OF_MODEL = (
    Column("area", "text", "Always `all`: the row is about the whole model.", required=True),
    _SERIES,
)
_OF_PART = (
    *_OF_MODEL,
    Column(
        "part",
        "text",
        "What is modelled: whether a set caught fish, how many if it did, or zeros and catches together.",
        required=True,
        allowed=("presence", "positive", "catch"),
    ),
)

STANDARDIZED_INDICES = Table(
    "standardized_indices",
    "result",
    "A survey's standardized index for one year and area, beside the nominal one.",
    (
        Column("area", "text", "The area in the survey's model, such as a basin, or `all`.", required=True),
        _SERIES,
        Column("year", "integer", "Calendar year.", required=True),
        Column("is_used", "boolean", "Whether this is the area that the series takes.", required=True),
        Column("family", "text", "The distribution of catches.", required=True),
        Column("index", "number", "Expected catch per effort, with covariates at their reference."),
        Column("log_se", "number", "Standard error of the index's logarithm."),
        Column("se", "number", "Standard error of the index."),
        Column("lower", "number", "Lower end of the 95% interval."),
        Column("upper", "number", "Upper end of the 95% interval."),
        Column("nominal", "number", "The index without standardization."),
        Column("proportional_difference", "number", "nominal / index. A trend in it is a drift removed."),
        Column("sets", "integer", "Sets that the model could use."),
        Column("positive_sets", "integer", "Those of them that caught fish."),
        Column("sets_left_out", "integer", "Sets left out for a missing value."),
        Column("flag", "text", "Says if every set or no set caught fish, or why there is no index."),
    ),
)

COEFFICIENTS = Table(
    "index_coefficients",
    "result",
    "One fixed effect of a standardization model, averaged over models if the stock file asks.",
    (
        *_OF_PART,
        Column("term", "text", "The formula's term.", required=True),
        Column("coefficient", "text", "The coefficient, named as R names it.", required=True),
        Column("estimate", "number", "On the log or logit scale. Null if it is aliased or infinite."),
        Column("se", "number", "Its standard error."),
    ),
)

VARIANCES = Table(
    "index_variances",
    "result",
    "One variance component or dispersion parameter of a standardization model.",
    (
        *_OF_PART,
        Column("component", "text", "A random term, or residual, shape, size, dispersion or power."),
        Column("groups", "integer", "How many groups the random term has."),
        Column("estimate", "number", "The variance, or the distribution's parameter."),
    ),
)

MODELS = Table(
    "index_models",
    "result",
    "One model that was fitted in choosing a standardization: the selection table.",
    (
        *_OF_PART,
        Column(
            "stage",
            "text",
            "Choosing the random terms, choosing the fixed ones, or making the index.",
            allowed=("random", "fixed", "final"),
        ),
        Column("formula", "text", "The model's terms."),
        Column("method", "text", "How it was fitted.", allowed=("ML", "REML", "Laplace")),
        Column("parameters", "integer", "How many parameters it has."),
        Column("log_likelihood", "number", "For a normal part, of the log catches."),
        Column("aicc", "number", "Comparable within one part and stage."),
        Column("delta_aicc", "number", "AICc less that of the stage's chosen model."),
        Column("weight", "number", "Akaike weight. For a final model, its weight in the index."),
    ),
)

IMPORTANCE = Table(
    "index_importance",
    "result",
    "How much one fixed term matters, where terms were selected.",
    (
        *_OF_PART,
        Column("term", "text", "The formula's term.", required=True),
        Column("in_best", "boolean", "Whether the best model has it."),
        Column("delta_aicc", "number", "The rise in AICc when the best model loses it."),
        Column("close_models", "integer", "How many models are within 2 units of the best."),
        Column("close_models_with_term", "integer", "How many of those have the term."),
        Column("weight", "number", "The summed Akaike weight of all models that have it."),
    ),
)

DIAGNOSTICS = Table(
    "index_diagnostics",
    "result",
    "A summary of one part's residuals, which are about standard normal if the model is right.",
    (
        *_OF_PART,
        Column("fitted_sets", "integer", "How many sets have a residual."),
        Column("residual_mean", "number", "Should be near 0."),
        Column("residual_sd", "number", "Should be near 1, or a little under."),
        Column("skewness", "number", "Should be near 0."),
        Column("excess_kurtosis", "number", "Should be near 0; above it, the tails are heavy."),
        Column("normal_correlation", "number", "The correlation in a normal QQ plot; should be near 1."),
        Column(
            "spread_correlation", "number", "Rank correlation of size with fitted value; should be near 0."
        ),
        Column("largest_residual", "number", "The largest, without its sign."),
    ),
)

RESIDUALS = Table(
    "index_residuals",
    "result",
    "One set's residual in one part of the best standardization model.",
    (
        *_OF_PART,
        Column("sample", "text", "The set: its year, then its name.", required=True),
        Column("observed", "number", "The catch: 0 or 1 for presence, and a logarithm in a normal part."),
        Column("fitted", "number", "Its expected value, with the set's random effects."),
        Column("residual", "number", "Randomized quantile residual."),
    ),
)

COVARIATES = Table(
    "index_covariates",
    "result",
    "One column that a standardization reads.",
    (
        *_OF_MODEL,
        Column("covariate", "text", "The column.", required=True),
        Column("held_at", "text", "Its level or value in the index. Null if the index does not fix it."),
        Column("sets_missing", "integer", "How many sets lack it, and were left out."),
    ),
)

CHECKS = Table(
    "index_checks",
    "result",
    "One remark on a standardization.",
    (
        *_OF_MODEL,
        Column("check_name", "text", "What was checked.", required=True),
        Column("status", "text", "The outcome.", required=True, allowed=("pass", "warning", "fail")),
        Column("message", "text", "What was found, and the next step.", required=True),
    ),
)

TABLES = (
    STANDARDIZED_INDICES,
    COEFFICIENTS,
    VARIANCES,
    MODELS,
    IMPORTANCE,
    DIAGNOSTICS,
    RESIDUALS,
    COVARIATES,
    CHECKS,
)
