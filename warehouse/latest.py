"""Which of a stock's assessment years is its latest. Every command, page and sheet asks here."""

from collections.abc import Iterable

from warehouse.rows import Row

UP_TO_DATE = ("published", "unchanged")


def latest_year(releases: Iterable[Row], refreshes: Iterable[Row]) -> int:
    """From a stock's current releases, and every row of its `status` in the order stored. 0 if it has none.

    The greatest year ever published will not do, since its records may have been withdrawn. Nor will the
    last refresh's, which may have been asked for an earlier year.
    """
    year: int = max((release["assessment_year"] for release in releases), default=0)
    for refresh in refreshes:
        if refresh["outcome"] in UP_TO_DATE:
            tried = refresh["assessment_year"]
            year = tried if refresh["requested_year"] is None else max(year, tried)
    return year
