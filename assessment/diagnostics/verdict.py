"""One verdict for a stock, in plain words."""

from collections.abc import Iterator, Mapping

import polars as pl

from assessment.checks import Check, listed

RHO_RANGE = (-0.15, 0.20)  # the usual rule of thumb for a long-lived stock
RHO_FAILS = (-0.30, 0.40)
SIGNIFICANCE = 0.01  # for all of a test's series together
BETTER_BY = 0.01  # in the objective, as in the fit's own searches
LARGE_CHANGE = 0.35
LARGE_BIAS = 0.1

NEXT_STEPS = {
    "retrospective": "Look for a change in catchability, M or reporting, and allow for it in the stock file.",
    "residual_runs": "Ask what changed in those series' gear or practice; give them blocks or a random walk.",
    "catchability_drift": "Ask what changed in those series' gear or practice, and standardize them.",
    "age_residuals": "Tune the sample sizes, or let those series' selectivity change.",
    "hindcast": "Treat the forecast behind the RAH with care, and look at the surveys' precision.",
    "jitter": "Do not use this advice. Set starts = 200 under [fit] and refresh, so that the fit searches "
    "further. If a lower minimum is found even then, add priors, or simplify.",
    "profiles": "Find a record of absolute abundance or of M, or give M a prior.",
    "leave_out": "Check the records of the series on which the advice leans.",
    "sensitivity": "Agree on those assumptions before setting the TAC.",
    "self_test": "Simplify the model, or use the marginal fit.",
}

Tables = Mapping[str, pl.DataFrame]


def verdict_tables(tables: Tables, is_full: bool) -> dict[str, pl.DataFrame]:
    """Judge the tables of `diagnose`: a row for each check, and one verdict.

    Any failure makes it "doubtful", and otherwise any warning makes it "use with care".
    """
    checks = [check for judge in _JUDGES for check in judge(tables)]
    doubts = sorted((check for check in checks if check.status != "pass"), key=lambda check: check.status)
    verdict = "sound" if not doubts else "doubtful" if doubts[0].status == "fail" else "use with care"
    passed = listed((check.name.replace("_", " ") for check in checks if check.status == "pass"), most=20)
    summary = " ".join([*(check.message for check in doubts), f"Passed: {passed or 'none'}."])
    otherwise = "None is needed." if is_full else "Run percid diagnose for the slower tests."
    rows = [
        {"check_name": check.name, "status": check.status, "message": check.message}
        | {"next_step": None if check.status == "pass" else NEXT_STEPS[check.name]}
        for check in checks
    ]
    row = {"verdict": verdict if checks else "untested", "summary": summary, "is_full": is_full}
    row["next_step"] = NEXT_STEPS[doubts[0].name] if doubts else otherwise
    return {"diagnostic_checks": pl.DataFrame(rows, infer_schema_length=None), "verdict": pl.DataFrame([row])}


def _refits(tables: Tables, kind: str) -> pl.DataFrame:
    return tables["refits"].filter(kind=kind) if "refits" in tables else pl.DataFrame()


def _failures(refits: pl.DataFrame) -> str:
    count = refits.filter(pl.col("objective").is_null())["refit"].n_unique() if refits.height else 0
    return f" {count} of {refits['refit'].n_unique()} refits failed, and are left out." if count else ""


def _retrospective(tables: Tables) -> Iterator[Check]:
    if "mohns_rho" not in tables:
        return
    rho, failures = tables["mohns_rho"].filter(quantity="ssb_kg"), _failures(_refits(tables, "peel"))
    if rho.is_empty():
        yield Check(
            "retrospective", "warning", "No earlier year could be fitted, so nothing is known of revisions."
        )
        return
    worst = max(rho["rho"], key=lambda value: max(value / RHO_RANGE[0], value / RHO_RANGE[1]))
    side = "above" if worst > 0 else "below"
    message = f"Last-year SSB has averaged {abs(worst):.0%} {side} its later estimate "
    message += f"(Mohn's rho {worst:.2f}).{failures}"
    within = [low <= worst <= high for low, high in (RHO_RANGE, RHO_FAILS)]
    yield Check(
        "retrospective",
        "fail" if not within[1] else "pass" if within[0] and not failures else "warning",
        message,
    )


def _significant(tables: Tables, table: str, name: str, fault: str, sound: str) -> Iterator[Check]:
    tests = tables.get(table)
    if tests is not None and tests.height:
        series = tests.filter(pl.col("p_value") * tests.height < SIGNIFICANCE)["series"].unique(
            maintain_order=True
        )
        yield Check(name, "fail", fault.format(listed(series))) if len(series) else Check(name, "pass", sound)


def _patterns(tables: Tables) -> Iterator[Check]:
    fault = "The model misses {} on the same side for years on end."
    yield from _significant(
        tables, "runs_tests", "residual_runs", fault, "No series has long runs of residuals."
    )
    fault = "The catchability of {} has drifted further than the model allows."
    yield from _significant(
        tables, "catchability_drift", "catchability_drift", fault, "No catchability drifts unduly."
    )


def _age_residuals(tables: Tables) -> Iterator[Check]:
    residuals = tables.get("age_residuals")
    if residuals is None or residuals.is_empty():
        return
    sds = residuals.group_by("series", maintain_order=True).agg((pl.col("residual") ** 2).mean().sqrt())
    wide = [f"{series} ({sd:.1f})" for series, sd in sds.rows() if sd > 1.5]
    if wide:
        yield Check(
            "age_residuals",
            "warning",
            f"Ages scatter more than their sample sizes allow (SD above 1) for {listed(wide)}.",
        )
    else:
        yield Check("age_residuals", "pass", "Ages scatter no more than their sample sizes allow.")


def _hindcast(tables: Tables) -> Iterator[Check]:
    skill = tables.get("hindcast_skill")
    if skill is not None and (scores := skill["mase"].drop_nulls()).len():
        better = int((scores < 1).sum())
        message = f"The model forecasts {better} of {len(scores)} series better than last year's value does."
        yield Check("hindcast", "pass" if better else "warning", message)


def _jitter(tables: Tables) -> Iterator[Check]:
    refits = _refits(tables, "jitter")
    if refits.is_empty() or refits["objective"][0] is None:
        return
    best = refits.drop_nulls("objective").sort("objective").row(0, named=True)
    if (gain := refits["objective"][0] - best["objective"]) > BETTER_BY:
        change = max(refits.filter(refit=best["refit"])["ssb_change"], key=abs)  # over the areas
        message = (
            f"The published fit is not the best one: another search ({best['refit']}) finds an objective "
            f"lower by {gain:.2f}, at {change:+.0%} of SSB."
        )
        yield Check("jitter", "fail" if abs(change) > 0.01 else "warning", message)
    else:
        yield Check("jitter", "pass", f"No other start finds a lower minimum.{_failures(refits)}")


def _profiles(tables: Tables) -> Iterator[Check]:
    if "likelihood_profiles" not in tables or tables["likelihood_profiles"].is_empty():
        return
    scale = tables["likelihood_profiles"].filter(profile="scale", kind="all").sort("factor")
    failures = _failures(_refits(tables, "profile"))
    if scale.height and min(scale["rise"][0], scale["rise"][-1]) > 1.92:  # a 95% interval
        yield Check("profiles", "pass", f"The records rule out a stock half or twice the size.{failures}")
    else:
        yield Check(
            "profiles", "warning", f"The records cannot rule out a stock half or twice the size.{failures}"
        )


def _changes(tables: Tables) -> Iterator[Check]:
    # Any sound model answers to M, to more harvest and to its only news of recruits, so those never warn.
    is_expected = pl.col("refit").str.contains("^natural mortality|% more harvest in|^without recruit survey")
    for kind in ("leave_out", "sensitivity"):
        refits = _refits(tables, kind)
        if refits.is_empty():
            continue
        what, column = ("the RAH", "rah_change") if refits["rah_change"].count() else ("SSB", "ssb_change")
        ranked = refits.drop_nulls(column).sort(pl.col(column).abs(), descending=True)
        large = ranked.filter(pl.col(column).abs() > LARGE_CHANGE, ~is_expected)
        shown = (large if large.height else ranked).head(3).select("refit", column)
        cases = listed(f"{name} ({change:+.0%})" for name, change in shown.rows())
        message = f"What moves {what} most: {cases or 'nothing could be compared'}.{_failures(refits)}"
        yield Check(kind, "warning" if large.height or not cases else "pass", message)


def _self_test(tables: Tables) -> Iterator[Check]:
    refits = _refits(tables, "self_test")
    if refits.is_empty():
        return
    errors = refits.group_by("area").agg(pl.col("ssb_change").median())["ssb_change"].drop_nulls()
    bias = max(errors, key=abs, default=0.0)
    is_sound = abs(bias) <= LARGE_BIAS and refits["objective"].null_count() <= refits.height / 5
    message = f"On records simulated from the fit, last-year SSB has a median error of {bias:+.0%}."
    message += _failures(refits)
    yield Check("self_test", "pass" if is_sound else "warning", message)


_JUDGES = (_jitter, _retrospective, _patterns, _age_residuals, _hindcast, _profiles, _changes, _self_test)
