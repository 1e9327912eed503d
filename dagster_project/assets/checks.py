"""Validation results as Dagster shows them."""

import dagster as dg
import polars as pl

from quality.findings import blocking, describe


def check_result(
    asset: dg.AssetKey, name: str, results: pl.DataFrame, findings: pl.DataFrame
) -> dg.AssetCheckResult:
    errors = blocking(findings).height
    waived = findings["waiver"].count()
    return dg.AssetCheckResult(
        asset_key=asset,
        check_name=name,
        passed=errors == 0,
        metadata={
            "expectations": results.height,
            "errors": errors,
            "warnings": findings.height - errors - waived,
            "waived": waived,
            "findings": "\n".join(describe(findings)),
        },
    )
