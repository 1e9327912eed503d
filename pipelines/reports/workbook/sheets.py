"""Which published columns each sheet shows, and under what headings. Units come from the declarations."""

from dataclasses import dataclass
from typing import NamedTuple

WHOLE, RATE, PERCENT, PLAIN, SMALL, TEXT = "#,##0", "0.000", "0.00%", "0", "0.000E+00", "@"
CATCH = "catch"  # an amount in the unit of the stock's TAC
NOTE = "note"  # sentences, which go under the table


class Shown(NamedTuple):
    column: str
    heading: str
    format: str = WHOLE


@dataclass(frozen=True)
class Sheet:
    name: str
    title: str
    table: str
    columns: tuple[Shown, ...]


_QUOTA_YEAR, _YEAR = Shown("quota_year", "Quota year", PLAIN), Shown("year", "Year", PLAIN)
_SSB, _SSB_SE = Shown("ssb_kg", "SSB"), Shown("ssb_kg_se", "SE of SSB")
_ABUNDANCE, _RECRUITS = Shown("abundance", "Abundance"), Shown("recruits", "Recruits")

SHEETS = (
    Sheet(
        "Quotas of record",
        "Each jurisdiction's share of the adopted TAC, or until there is one, of the approved TAC",
        "advice_of_record",
        (
            _QUOTA_YEAR,
            Shown("jurisdiction", "Jurisdiction", TEXT),
            Shown("share", "Share", PERCENT),
            Shown("tac", "Quota", CATCH),
            Shown("advised_tac", "Approved TAC", CATCH),
            Shown("adopted_tac", "Adopted TAC", CATCH),
            Shown("approved_by", "Approved by", TEXT),
        ),
    ),
    Sheet(
        "TAC",
        "Total allowable catch (TAC) by the harvest rule",
        "tac",
        (
            _QUOTA_YEAR,
            Shown("tac", "TAC by the rule", CATCH),
            Shown("previous_tac", "Last year's TAC", CATCH),
            Shown("lower_bound", "Lower limit on change", CATCH),
            Shown("upper_bound", "Upper limit on change", CATCH),
            Shown("adopted_tac", "Adopted TAC", CATCH),
            Shown("reason", "What set the TAC", NOTE),
            Shown("adopted_reason", "The committee's reason", NOTE),
        ),
    ),
    Sheet(
        "Shares",
        "Each jurisdiction's share of the TAC by the rule",
        "tac_shares",
        (
            _QUOTA_YEAR,
            Shown("jurisdiction", "Jurisdiction", TEXT),
            Shown("share", "Share", PERCENT),
            Shown("tac", "TAC", CATCH),
        ),
    ),
    Sheet(
        "RAH",
        "Recommended allowable harvest (RAH)",
        "rah",
        (
            _QUOTA_YEAR,
            Shown("rah_min", "Minimum RAH", CATCH),
            Shown("rah_mean", "Mean RAH", CATCH),
            Shown("rah_max", "Maximum RAH", CATCH),
            Shown("f_target", "Target F", RATE),
            Shown("f_applied", "Applied F", RATE),
            Shown("ssb_limit_kg", "SSB limit"),
            Shown("risk", "Risk of SSB below the limit at target F", PERCENT),
            Shown("p_star", "Risk at which F is cut (P*)", PERCENT),
        ),
    ),
    Sheet(
        "RAH at age",
        "The mean RAH at each age; the oldest is a plus group",
        "rah_at_age",
        (
            _QUOTA_YEAR,
            Shown("age", "Age", PLAIN),
            Shown("selectivity", "Selectivity", RATE),
            Shown("f", "F", RATE),
            Shown("rah_fish", "RAH"),
            Shown("rah_kg", "RAH"),
        ),
    ),
    Sheet(
        "Decision table",
        "What each of a range of TACs would mean",
        "decision_table",
        (
            Shown("option", "Option", TEXT),
            Shown("tac", "TAC", CATCH),
            Shown("is_attainable", "Can be taken", TEXT),
            Shown("f", "F", RATE),
            Shown("ssb_year", "Year of SSB", PLAIN),
            _SSB,
            Shown("risk", "Risk of SSB below the limit", PERCENT),
        ),
    ),
    Sheet(
        "Reference points",
        "Reference points, and the Ricker curve behind them",
        "reference_points",
        (
            Shown("ssb0_kg", "Unfished SSB"),
            Shown("ssb_msy_kg", "SSB at MSY"),
            Shown("msy_kg", "MSY"),
            Shown("f_msy", "F at MSY", RATE),
            Shown("f_spr40", "F at 40% SPR", RATE),
            Shown("alpha", "Ricker alpha", RATE),
            Shown("beta", "Ricker beta", SMALL),
            Shown("note", "Note", NOTE),
        ),
    ),
    Sheet(
        "Projection",
        "The stock if the TAC by the rule is taken",
        "projection",
        (_YEAR, _ABUNDANCE, _RECRUITS, Shown("recruits_assumed", "Recruits assumed", TEXT), _SSB, _SSB_SE),
    ),
    Sheet(
        "Stock by year",
        "Estimated abundance, spawning stock biomass (SSB), fishing mortality (F) and harvest",
        "stock_summary",
        (
            _YEAR,
            _ABUNDANCE,
            Shown("abundance_se", "SE of abundance"),
            _RECRUITS,
            Shown("biomass_kg", "Biomass"),
            _SSB,
            _SSB_SE,
            Shown("f_max", "F on the most fished age", RATE),
            Shown("harvest", "Fitted harvest"),
            Shown("harvest_kg", "Fitted harvest"),
        ),
    ),
)
