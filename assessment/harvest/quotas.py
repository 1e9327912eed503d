"""The quotas records, sorted by area and year."""

from collections.abc import Sequence

import polars as pl

from assessment.errors import AssessmentError
from assessment.harvest.tac import Quota


def quotas_by_area(
    records: pl.DataFrame, areas: Sequence[str], quota_year: int, unit: str | None = None
) -> tuple[dict[int, Quota], ...]:
    """One stock's adopted TACs up to `quota_year`, in the order of `areas`.

    With a `unit`, a record that states another is refused.
    """
    quotas: dict[str, dict[int, Quota]] = {area: {} for area in areas}
    for row in records.iter_rows(named=True):
        year, area = row["year"], row.get("area")
        if year > quota_year:
            continue
        if area is None and len(areas) == 1:
            area = areas[0]
        # With several areas, a blank could mean each area's TAC or their sum.
        if area not in quotas:
            found = "no area" if area is None else f"the area {area!r}"
            raise AssessmentError(
                f"The quotas record for {year} has {found}. Give one of: {', '.join(areas)}."
            )
        if year in quotas[area]:
            raise AssessmentError(f"The quotas records give two TACs for {year}, area {area}. Remove one.")
        if row["tac"] is None or not row["tac"] >= 0:
            raise AssessmentError(f"The quotas record for {year} needs a TAC of 0 or more. Fix or remove it.")
        if unit and row.get("unit") not in (None, unit):
            raise AssessmentError(
                f"The quotas record for {year} is in {row['unit']}, and the advice in {unit}. Convert it."
            )
        quotas[area][year] = Quota(
            float(row["tac"]), bool(row.get("under_p_star")), row.get("rah_at_target"), row.get("reason")
        )
    return tuple(quotas.values())
