"""What each year's release said, beside what is now known."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from warehouse.store import Warehouse


def past_advice(warehouse: Warehouse, release: Mapping[str, Any], of_record: list[str]) -> pl.DataFrame:
    """One row for each area and quota year that one of the releases `of_record` advised on."""
    own, stock = {"release_id": release["release_id"]}, release["stock"]
    is_of_record = pl.col("release_id").is_in(pl.Series(of_record, dtype=pl.String).implode())
    advised, tacs, forecasts = (
        warehouse.select(name, stock=stock).filter(is_of_record) for name in ("rah", "tac", "projection")
    )
    ahead = warehouse.select("projection", **own, year=release["assessment_year"] + 1)
    forecasts = forecasts.filter(pl.col("year") == pl.col("assessment_year") + 1)
    summary = warehouse.select("stock_summary", **own).rename({"year": "quota_year"})
    adopted = warehouse.select("input_quotas", **own).with_columns(
        pl.col("area").fill_null(summary["area"][0])
    )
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
        .join(
            ahead.select("area", quota_year="year", ahead="abundance"), on=["area", "quota_year"], how="left"
        )
        .with_columns(
            abundance_now=pl.coalesce("ahead", "abundance"),
            harvest=pl.when(unit="kg").then("harvest_kg").otherwise("harvest"),
        )
        .rename({"release_id": "advised_in_release"})
        .drop("abundance", "ahead", "harvest_kg")
        .sort("area", "quota_year")
    )
