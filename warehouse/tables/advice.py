"""The advice in a release: reference points, the RAH, the TAC and the projection behind them."""

from warehouse.schema import Column, Table

AREA = Column("area", "text", "An area of the stock file; `all` for a stock with one.", required=True)
QUOTA_YEAR = Column("quota_year", "integer", "The year that the advice is for.", required=True)
UNIT = Column("unit", "text", "The unit of the RAH and TAC.", required=True, allowed=("fish", "kg"))
AGE = Column("age", "integer", "Age in whole years; the oldest is a plus group.", required=True)
PROJECTED_YEAR = Column("year", "integer", "The quota year or the one after.", required=True)


def _number(name: str, meaning: str, unit: str | None = None, required: bool = False) -> Column:
    return Column(name, "number", meaning, required=required, unit=unit, minimum=0)


def _probability(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, minimum=0, maximum=1)


REFERENCE_POINTS = Table(
    "reference_points",
    "result",
    "The stock-recruit curve, and the MSY and SPR reference points, of the fish whose home is one area.",
    (
        AREA,
        _number(
            "alpha",
            "Ricker recruits per kg of SSB at low stock size (median); blank for other curves.",
            "fish per kg",
        ),
        Column("beta", "number", "Ricker density dependence. MSY points need it above 0.", unit="per kg"),
        _number("recruit_sd", "SD of log recruits around the Ricker regression."),
        Column("bias_correction", "boolean", "Whether the MSY points add recruit_sd^2 / 2.", required=True),
        _number("ssb0_kg", "Equilibrium SSB with no fishing.", "kg"),
        _number("ssb0_log_se", "Standard error of log SSB0."),
        _number("f_msy", "The F on the most selected age that gives the highest lasting yield.", "per year"),
        _number("msy_kg", "Equilibrium yield at f_msy.", "kg"),
        _number("ssb_msy_kg", "Equilibrium SSB at f_msy.", "kg"),
        _number("unfished_ssb_per_recruit_kg", "Lifetime SSB of one unfished recruit.", "kg", required=True),
        *(
            _number(
                f"f_spr{percent}",
                f"The F that leaves {percent}% of unfished SSB per recruit; blank if no F up to 5 does.",
                "per year",
            )
            for percent in (30, 35, 40, 50)
        ),
        Column("selectivity_year", "integer", "The latest fished year, which gives the selectivity.", True),
        Column("note", "text", "Why there are no MSY reference points, if there are none."),
        Column(
            "curve",
            "text",
            "The stock file's stock_recruit.",
            allowed=("ricker", "beverton_holt", "averaged"),
        ),
        _number("ssb_msy_log_se", "Standard error of log SSBmsy."),
    ),
    key=("area",),
)

STOCK_RECRUIT = Table(
    "stock_recruit",
    "result",
    "The points that the stock-recruit curve is fitted to.",
    (
        AREA,
        Column("year_class", "integer", "The year of spawning.", required=True),
        _number("ssb_kg", "SSB in that year.", "kg", required=True),
        _number("recruits", "The year class on reaching the stock's first age.", "fish", required=True),
        _number(
            "fitted_recruits", "The curve's median at that SSB; for averaged curves, their mean.", "fish"
        ),
    ),
    key=("area", "year_class"),
)

RAH = Table(
    "rah",
    "result",
    "The recommended allowable harvest (RAH), with the F and risk behind it.",
    (
        AREA,
        QUOTA_YEAR,
        UNIT,
        Column("rule", "text", "The form of the harvest rule, as in the stock file.", required=True),
        _number("f_target", "The rule's F on the most selected age.", "per year", required=True),
        _number("f_applied", "The F of the RAH: f_target, unless P* cut it.", "per year", required=True),
        _number("ssb_limit_kg", "The SSB that risk is measured against; blank for a rule with none.", "kg"),
        _probability("p_star", "The risk at which F is cut."),
        _probability("risk", "Chance of SSB below the limit a year after rah_at_target is taken."),
        Column("under_p_star", "boolean", "Whether risk reached p_star.", required=True),
        _number("rah_at_target", "The catch at f_target.", required=True),
        _number("rah_mean", "The catch at f_applied.", required=True),
        _number("rah_se", "Standard error of rah_mean, with F fixed."),
        _number("rah_min", "rah_mean less one standard error, and never below 0."),
        _number("rah_max", "rah_mean plus one standard error."),
        Column(
            "uncertainty",
            "text",
            "Where the range and risk come from.",
            allowed=("delta_method", "posterior_draws"),
        ),
        _number("ssb_limit_log_se", "Standard error of the limit's logarithm."),
        _number(
            "ssb_limit_averaged_kg", "The limit by the averaged curves, as a check on a Ricker limit.", "kg"
        ),
        _probability("risk_averaged", "The risk of the same catch against that limit."),
    ),
    key=("area",),
)

RAH_AT_AGE = Table(
    "rah_at_age",
    "result",
    "The mean RAH at each age.",
    (
        AREA,
        QUOTA_YEAR,
        AGE,
        _number("selectivity", "F at this age as a share of F at the most selected age.", required=True),
        _number("f", "f_applied times selectivity.", "per year", required=True),
        UNIT,
        _number("rah", "The catch at this age in the stock's unit; the ages sum to rah_mean.", required=True),
        _number("rah_fish", "The same catch in fish.", "fish", required=True),
        _number("rah_kg", "The same catch in weight.", "kg", required=True),
    ),
    key=("area", "age"),
)

TAC = Table(
    "tac",
    "result",
    "The total allowable catch (TAC) that the rule gives, why, and what the committee adopted.",
    (
        AREA,
        QUOTA_YEAR,
        UNIT,
        _number("previous_tac", "The TAC adopted for the year before the quota year."),
        _number("benchmark", "The TAC that the limit on change is measured from."),
        Column(
            "benchmark_source",
            "text",
            "Which TAC the benchmark is.",
            allowed=("last_tac", "tac_before_p_star", "assumed_tac"),
        ),
        _number("lower_bound", "The benchmark less max_change. Shown but not applied under P*."),
        _number("upper_bound", "The benchmark plus max_change. Under P* it needs cap_under_p_star."),
        _number("tac", "The TAC by the rule.", required=True),
        Column(
            "basis",
            "text",
            "What set the TAC.",
            required=True,
            allowed=("rah_mean", "upper_bound", "lower_bound", "p_star"),
        ),
        Column("reason", "text", "The same in words.", required=True),
        _number("f_at_tac", "The F that takes the TAC; 5 where none does.", "per year", required=True),
        _probability("risk_at_tac", "Chance of SSB below the limit a year after the TAC is taken."),
        Column("p_star_years", "integer", "Years in a row under P* just before the quota year.", True),
        _number("assumed_tac", "After several such years, what last year's TAC would have been without P*."),
        _number("tac_from_assumed_tac", "After several such years, the TAC with assumed_tac as benchmark."),
        _number("tac_from_last_tac", "After several such years, the TAC with previous_tac as benchmark."),
        _number("adopted_tac", "The committee's TAC for the quota year, once it is in the quotas records."),
        Column("adopted_reason", "text", "The committee's reason for departing from the rule."),
        _probability(
            "risk_at_tac_averaged", "risk_at_tac by the averaged curves, as a check on a Ricker limit."
        ),
        Column(
            "standing",
            "text",
            "Provisional while provisional_reasons has any for this release, unless it is approved.",
            allowed=("provisional", "complete", "approved"),
        ),
    ),
    key=("area",),
)

TAC_SHARES = Table(
    "tac_shares",
    "result",
    "Each jurisdiction's part of the TAC by the rule.",
    (
        AREA,
        QUOTA_YEAR,
        Column("jurisdiction", "text", "Named as in the stock file's shares.", required=True),
        UNIT,
        _number("share", "Its share; an area's shares sum to 1.", required=True),
        _number("tac", "Its share times the area's TAC.", required=True),
    ),
    key=("area", "jurisdiction"),
)

PROJECTION = Table(
    "projection",
    "result",
    "The fish whose home is one area, in the quota year and the next, if the TAC by the rule is taken.",
    (
        AREA,
        PROJECTED_YEAR,
        _number("abundance", "Fish of all ages on 1 January.", "fish", required=True),
        _number("recruits", "Fish of the first age on 1 January.", "fish", required=True),
        Column("recruits_assumed", "boolean", "True for a recent average, false for a survey's.", True),
        _number("ssb_kg", "Spawning stock biomass.", "kg", required=True),
        _number("ssb_kg_se", "Its standard error with the catch fixed; second year only.", "kg"),
    ),
    key=("area", "year"),
)

PROJECTION_AT_AGE = Table(
    "projection_at_age",
    "result",
    "The same projection at each age.",
    (AREA, PROJECTED_YEAR, AGE, _number("abundance", "Fish on 1 January.", "fish", required=True)),
    key=("area", "year", "age"),
)

FORECAST = Table(
    "forecast",
    "result",
    "Catch, SSB and risk from the quota year on, under each of several ways of fishing.",
    (
        AREA,
        Column(
            "scenario",
            "text",
            "`rule`, `rah` (the rule with no limit on change), `current_f`, `f_msy`, `no_fishing`, "
            "or the name of catches that the stock file lists.",
            required=True,
        ),
        Column("year", "integer", "The quota year or a later one.", required=True),
        UNIT,
        _number("catch", "The year's catch: fixed in the quota year, and then the median.", required=True),
        _number("catch_low", "The low end of its 90% interval."),
        _number("catch_high", "The high end of its 90% interval."),
        _number("f", "The F on the most selected age that takes it.", "per year", required=True),
        _number("ssb_kg", "The year's median SSB.", "kg", required=True),
        _number("ssb_kg_low", "The low end of its 90% interval.", "kg"),
        _number("ssb_kg_high", "The high end of its 90% interval.", "kg"),
        _probability("risk", "Chance of SSB below the limit a year after this year's catch is taken."),
        _probability("risk_averaged", "The same by the averaged curves, as a check on a Ricker limit."),
        _probability("p_star_probability", "Chance that the rule would invoke P* in this year."),
        _probability("closure_probability", "Chance that the rule gives no catch; `rule` and `rah` only."),
        Column("recovery_year", "integer", "For a closed fishery, the first year that it is likely open."),
    ),
    key=("area", "scenario", "year"),
)

TABLES = (
    REFERENCE_POINTS,
    STOCK_RECRUIT,
    RAH,
    RAH_AT_AGE,
    TAC,
    TAC_SHARES,
    PROJECTION,
    PROJECTION_AT_AGE,
    FORECAST,
)
