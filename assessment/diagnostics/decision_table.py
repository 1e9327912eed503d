"""What each of a range of TACs would mean."""

import polars as pl

from assessment.harvest.advice import Advice

SHARES_OF_RAH = (0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0)


def decision_table(advice: Advice) -> pl.DataFrame:
    """With several areas, each option is taken in all of them at once."""
    decision, outlook = advice.decision, advice.outlook
    # P* may have cut the RAH to nothing, and the committee still wants to see the other options.
    options = {
        f"{share:.0%} of the RAH at the target F": share * decision.at_target.catch for share in SHARES_OF_RAH
    }
    options["the TAC by the rule"] = decision.tacs
    rows = []
    for option, catch in options.items():
        projection = outlook.at_catch(catch)
        for home, area in enumerate(outlook.state.areas):
            limit, errors = decision.areas[home].limit, projection.ssb_kg_se
            rows.append(
                {
                    "area": area,
                    "option": option,
                    "unit": advice.areas[home].settings.unit,
                    "tac": catch[home],
                    "is_attainable": not projection.falls_short(catch)[home],
                    "f": projection.f[home],
                    "ssb_year": int(outlook.state.years[-1]) + 2,
                    "ssb_kg": projection.ssb_kg[home],
                    "ssb_kg_se": None if errors is None else errors[home],
                    "risk": projection.risk(home, limit) if limit else None,
                    "risk_averaged": advice.areas[home].risk_averaged(projection),
                }
            )
    return pl.DataFrame(rows).sort("area", "tac", maintain_order=True)
