"""What each year's release said, beside what is now known."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from warehouse.store import Warehouse


def past_advice(warehouse: Warehouse, release: Mapping[str, Any]) -> pl.DataFrame:
    """One row for each area and quota year that a published release, up to this one, advised on."""
    own, stock = {"release_id": release["release_id"]}, release["stock"]
    advised, tacs, forecasts = (
        warehouse.select(name, current=True, stock=stock).filter(
            pl.col("assessment_year") <= release["assessment_year"]
        )
        for name in ("rah", "tac", "projection")
    )
    forecasts = forecasts.filter(pl.col("year") == pl.col("assessment_year") + 1)
    summary = warehouse.select("stock_summary", **own).rename({"year": "quota_year"})
    adopted = warehouse.select("input_quotas", **own).with_columns(
        pl.col("area").fill_null(summary["area"][0])
    )
    is_own = pl.col("release_id") == release["release_id"]
    return (
        advised.select("release_id", "area", "quota_year", "unit", "rah_mean")
        .join(tacs.select("release_id", "area", "tac"), on=["release_id", "area"])
        .join(forecasts.select("release_id", "area", abundance_then="abundance"), on=["release_id", "area"])
        .join(
            summary.select("area", "quota_year", "abundance", "harvest", "harvest_kg"),
            on=["area", "quota_year"],
            how="left",
        )
        .join(
            adopted.select("area", quota_year="year", adopted_tac="tac"),
            on=["area", "quota_year"],
            how="left",
        )
        .with_columns(
            abundance_now=pl.when(is_own).then("abundance_then").otherwise("abundance"),
            harvest=pl.when(unit="kg").then("harvest_kg").otherwise("harvest"),
        )
        .rename({"release_id": "advised_in_release"})
        .drop("abundance", "harvest_kg")
        .sort("area", "quota_year")
    )
