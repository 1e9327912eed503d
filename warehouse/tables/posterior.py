"""The posterior in a release, for a stock whose file has a [posterior] table."""

from warehouse.schema import Column, Table
from warehouse.tables.advice import AREA
from warehouse.tables.fit import CHECKLIST, OWNER, WHOLE_STOCK, YEAR

_CHAIN = Column("chain", "integer", "The chain, from 1.", required=True)
_DRAW = Column("draw", "integer", "The draw's place in its chain after warm-up, from 1.", required=True)
MAX_R_HAT = Column("max_r_hat", "number", "The largest R-hat of a parameter or of the last year's stock.")
MIN_ESS = Column("min_ess", "number", "The smallest effective sample size, bulk or tail, among the same.")
DIVERGENCES = Column("divergences", "integer", "Transitions after warm-up that diverged.")
_GRADIENTS = Column("gradients", "integer", "Gradients evaluated after warm-up.")
_DESCRIBED = (
    Column("mean", "number", "The mean of the draws."),
    Column("sd", "number", "Their standard deviation."),
    Column("q025", "number", "Their 2.5% quantile."),
    Column("q16", "number", "Their 16% quantile."),
    Column("median", "number", "Their median."),
    Column("q84", "number", "Their 84% quantile."),
    Column("q975", "number", "Their 97.5% quantile."),
    Column("r_hat", "number", "Rank-normalized split R-hat: 1 when the chains agree. Null for a constant."),
    Column("ess_bulk", "number", "How many independent draws these are worth, for the centre."),
    Column("ess_tail", "number", "The same for the 5% and 95% quantiles."),
)

POSTERIORS = Table(
    "posteriors",
    "result",
    "One row for each sampled posterior.",
    (
        WHOLE_STOCK,
        Column("chains", "integer", "How many chains ran."),
        Column("draws", "integer", "Draws kept, over all chains."),
        Column("seed", "integer", "The seed of the random numbers."),
        Column("converged", "boolean", "Whether no line of posterior_checklist failed.", required=True),
        Column("gives_advice", "boolean", "Whether the RAH range and risk come from the draws."),
        MAX_R_HAT,
        MIN_ESS,
        DIVERGENCES,
        _GRADIENTS,
    ),
)

POSTERIOR_CHECKLIST = Table(
    "posterior_checklist", "result", "Whether the chains mixed, and did not diverge.", CHECKLIST.columns
)

POSTERIOR_SUMMARY = Table(
    "posterior_summary",
    "result",
    "The posterior of the stock by year, and of the RAH.",
    (
        AREA,
        Column("quantity", "text", "Named, and in the unit of, a column of posterior_draws.", required=True),
        YEAR,
        *_DESCRIBED,
    ),
    key=("area", "quantity", "year"),
)

POSTERIOR_PARAMETERS = Table(
    "posterior_parameters",
    "result",
    "The posterior of each parameter, on the scale of the table parameters.",
    (
        WHOLE_STOCK,
        Column("quantity", "text", "What the parameter is.", required=True),
        OWNER,
        Column("year", "integer", "Its year, if it has one."),
        Column("age", "integer", "Its age, if it has one."),
        *_DESCRIBED,
    ),
)

POSTERIOR_DRAWS = Table(
    "posterior_draws",
    "result",
    "Each draw's stock in the assessment year, and what the advice would do to it.",
    (
        AREA,
        _CHAIN,
        _DRAW,
        Column("abundance", "number", "Fish of all model ages on 1 January.", unit="fish"),
        Column("recruits", "number", "Fish of the first age on 1 January.", unit="fish"),
        Column("biomass_kg", "number", "Weight of all model ages on 1 January.", unit="kg"),
        Column("ssb_kg", "number", "Spawning stock biomass at spawning time.", unit="kg"),
        Column("f_max", "number", "The largest total fishing mortality over ages.", unit="per year"),
        Column("rah", "number", "The quota year's catch at f_applied, in the unit of the table rah."),
        Column("projected_ssb_kg", "number", "SSB the year after, if rah_mean is taken.", unit="kg"),
    ),
    key=("area", "chain", "draw"),
)

POSTERIOR_VECTORS = Table(
    "posterior_vectors",
    "result",
    "Each draw in full, from which all else about it can be worked out again.",
    (
        _CHAIN,
        _DRAW,
        DIVERGENCES,
        _GRADIENTS,
        Column("objective", "number", "The model's objective at the draw."),
        Column("parameters", "text", "The kernel's parameters as little-endian 32-bit floats, in base 64."),
    ),
    key=("chain", "draw"),
    private=True,
)

TABLES = (
    POSTERIORS,
    POSTERIOR_CHECKLIST,
    POSTERIOR_SUMMARY,
    POSTERIOR_PARAMETERS,
    POSTERIOR_DRAWS,
    POSTERIOR_VECTORS,
)
