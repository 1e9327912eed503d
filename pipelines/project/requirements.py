"""A stock's settings as validation sees them; `quality` knows no science."""

from assessment.settings.series import Discards, LognormalAges, RecruitSurvey
from assessment.settings.stock import ONLY_AREA, StockSettings
from pipelines.project.folder import StockFile
from quality.requirements import SeriesRequirements, StockRequirements


def requirements_of(file: StockFile, last_year: int) -> StockRequirements:
    settings = file.settings
    bins = settings.growth.bins_cm if settings.growth else None
    return StockRequirements(
        name=file.stock,
        first_year=settings.first_year,
        last_year=last_year,
        first_age=settings.ages[0],
        plus_age=settings.ages[1],
        series=tuple(_series_requirements(settings, name, last_year) for name in settings.series),
        areas=() if settings.areas == (ONLY_AREA,) else settings.areas,
        fill_biology=settings.fill_biology,
        biology_columns=StockRequirements.biology_columns
        + (("natural_mortality",) if settings.natural_mortality.from_biology else ())
        + (("f_before_spawning", "m_before_spawning") if settings.spawning_time == "biology" else ()),
        length_bins_cm=(bins.first, bins.last, bins.width) if bins else None,
        harvest_unit=settings.harvest.unit if settings.harvest else None,
    )


def _series_requirements(settings: StockSettings, name: str, last_year: int) -> SeriesRequirements:
    series, later = settings.series[name], settings.years_after_catch.get(name, 0)
    if isinstance(series, RecruitSurvey):
        return SeriesRequirements(name, "recruit_survey", first_age=series.age, years_after_catch=later)
    is_lognormal = isinstance(series.at_age, LognormalAges)
    first_age, last_age = settings.ages_of(name)
    fleet = settings.fleets.get(series.fleet if isinstance(series, Discards) else name)
    years = range(settings.first_year, last_year + later + 1) if series.plus_groups else ()
    oldest = {year: settings.oldest_age_of(name, year) for year in years}
    return SeriesRequirements(
        name,
        "fleet" if name in settings.fleets else "survey",
        needs_effort=settings.needs_effort(name),
        fits_total=series.total is not None,
        at_age=None if series.at_age is None else "lognormal" if is_lognormal else "multinomial",
        first_age=first_age,
        oldest_age=None if series.plus_group else last_age,
        last_year=fleet.last_year if fleet else None,
        fits_lengths=series.at_length is not None,
        fits_mean_lengths=name in settings.surveys and settings.surveys[name].mean_length_at_age,
        total_unit=series.total.unit if series.total else "fish",
        at_age_unit=series.at_age.unit if series.at_age else "fish",
        last_age=last_age,
        plus_ages=tuple((year, age) for year, age in oldest.items() if age != last_age),
        unrecorded_years=fleet.unrecorded_years if fleet else (),
        missing_ages_unknown=series.has_unknown_ages,
        total_of_recorded_ages=bool(series.total and series.total.recorded_ages_only),
        years_after_catch=later,
        index_of_ssb=name in settings.surveys and settings.surveys[name].index_of == "ssb",
    )
