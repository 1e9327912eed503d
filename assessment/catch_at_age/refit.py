"""Point estimates for many sets of records of one shape, as a simulation needs them.

The model, kernel and search are a refresh's. What is saved is building the model and its Hessian each time.
"""

from dataclasses import dataclass, replace

import numpy as np

from assessment.arrays import Flags, Floats, Integers
from assessment.catch_at_age.data import StockData
from assessment.catch_at_age.design.detection import recruit_indices
from assessment.catch_at_age.design.model import Model, build_model
from assessment.catch_at_age.estimates import estimates_at
from assessment.catch_at_age.kernel import layout
from assessment.catch_at_age.kernel.descent import Metric
from assessment.catch_at_age.optimize import descend, metric_at, minimize
from assessment.catch_at_age.restarts import judge, search_around
from assessment.estimation.slots import indices
from assessment.settings.series import Composition, LognormalAges
from assessment.settings.stock import StockSettings

TOTAL, EFFORT, FIRST_AGE = range(3)  # the columns of stacked records
TOLERANCE = 5e-4  # of the distance to the minimum, in standard errors
MAX_STEPS = 300
FAINT = 3e-3  # a share of its row's length below which an entry of the metric is not worth its arithmetic


def stack(data: StockData) -> Floats:
    """The records as one array (years, series, columns). Recruit surveys make it start before the model."""
    length = max(len(series.years) for series in data.series.values())
    records = np.full((length, len(data.series), FIRST_AGE + len(data.ages)), np.nan)
    for number, series in enumerate(data.series.values()):
        records[-len(series.years) :, number] = np.vstack([series.total, series.effort, series.at_age]).T
    return records


def unstack(records: Floats, like: StockData) -> StockData:
    """Stacked records, with the years, biology and sample sizes of `like`."""
    series = {}
    for number, (name, old) in enumerate(like.series.items()):
        own = records[-len(old.years) :, number].T.copy()
        series[name] = replace(old, total=own[TOTAL], effort=own[EFFORT], at_age=own[FIRST_AGE:])
    return replace(like, series=series)


def carry_over(old: Model, new: Model) -> Integers:
    """Each of `new`'s parameters' place in `old`: its own, else that of its latest year, else -1."""
    places, latest = {}, {}
    for place, (group, member) in enumerate(old.members):
        quantity, owner, _, age = key = group.label.key(member)
        places[key] = latest[quantity, owner, age] = place
    keys = [group.label.key(member) for group, member in new.members]
    return np.array([places.get(key, latest.get((key[0], key[1], key[3]), -1)) for key in keys])


@dataclass(frozen=True)
class Refit:
    """Point estimates (n,) in the model's order, with no standard errors."""

    parameters: Floats
    converged: bool


class Refitter:
    """One model, fitted once to typical records and then to any others that it `accepts`.

    A result depends on the typical records, its own and its start, and never on earlier refits.
    `model.layout` and `work` are the latest refit's; `model.data` stays the typical records. The ages'
    part of the objective keeps the typical records' constant, so do not compare objectives.
    """

    def __init__(self, settings: StockSettings, typical: StockData, log_sds: Floats | None = None) -> None:
        """With `log_sds`, the estimated SDs are fixed at those values."""
        self.model = model = build_model(settings, typical)
        self.fixed = model.is_sd & (log_sds is not None)
        model.start[self.fixed] = 0.0 if log_sds is None else log_sds
        found = judge(model, estimates_at(model, minimize(model, fixed=self.fixed, with_jacobian=True)))
        if found.is_suspect:
            found = search_around(model, found, self.fixed)[0] or found
        self.typical = found.estimates.optimum
        self.work = self.typical.work
        records = stack(typical)
        self._cells = _Cells(model, self.work, records)
        self._shape = self._cells.shape_of(records)

        # In order of year the Hessian is nearly banded, which makes each step several times cheaper.
        self._order = order = np.argsort(_years_of(model), kind="stable")
        self._by_year = _reordered(model, order)
        point = self.typical
        self._metric = _banded(
            metric_at(
                self._by_year,
                point.parameters[order],
                point.gradient[order],
                point.hessian[np.ix_(order, order)],
                self.fixed[order],
            )
        )
        nothing = np.empty((0, 0))  # a study keeps many refitters
        self.typical = replace(point, hessian=nothing, reported_jacobian=nothing)

    def accepts(self, records: Floats) -> bool:
        """Whether these stacked records have their gaps and zeros where the typical ones do."""
        return self._cells.shape_of(records) == self._shape

    def refit(self, records: Floats, start: Floats | None = None) -> Refit:
        """From `start`, or else from the typical estimates."""
        if not self.accepts(records):
            raise ValueError("these records have other years, gaps or zeros than the refitter's")
        self._cells.write(records)
        return self._descend(self._by_year, self.work, self.typical.parameters if start is None else start)

    def refit_like(self, model: Model, work: layout.Work, start: Floats) -> Refit:
        """Lend the metric to a model with other gaps or zeros, but the same parameters."""
        if len(model.start) != len(self._order):
            return Refit(start, converged=False)
        return self._descend(_reordered(model, self._order), work, start)

    def _descend(self, by_year: Model, work: layout.Work, start: Floats) -> Refit:
        order = self._order
        found, remaining, _ = descend(
            by_year, work, start[order], self._metric, self.fixed[order], MAX_STEPS, TOLERANCE
        )
        parameters = np.empty(len(found))
        parameters[order] = found
        return Refit(parameters, bool(remaining <= TOLERANCE))


def _years_of(model: Model) -> Floats:
    """The year of each parameter that has one a year. The rest bear on many years, and come last."""
    years = np.full(len(model.position), np.inf)
    for group in model.groups:
        if group.label.years is not None and len(set(group.label.years.tolist())) > 1:
            years[group.slots] = group.label.years
    return years[model.layout.slots.parameters]


def _reordered(model: Model, order: Integers) -> Model:
    """Good for a descent alone: only what that reads is put in the new order."""
    slots = model.layout.slots._replace(parameters=model.layout.slots.parameters[order])
    return replace(
        model, layout=model.layout._replace(slots=slots), lower=model.lower[order], upper=model.upper[order]
    )


def _banded(metric: Metric) -> Metric:
    if not len(metric.factor):
        return metric
    sizes = np.abs(metric.factor)
    matters = sizes > FAINT * np.linalg.norm(sizes, axis=1, keepdims=True)
    return metric._replace(first_column=indices((matters | np.eye(len(sizes), dtype=bool)).argmax(axis=1)))


class _Cells:
    """Where each stacked record goes in a model's arrays."""

    def __init__(self, model: Model, work: layout.Work, records: Floats) -> None:
        settings, data = model.settings, model.data
        self.layout, self.lead = model.layout, len(records) - len(data.years)
        self.settings, self.typical = settings, data
        self.limited = [name for name, each in settings.recruit_surveys.items() if each.total.detection_limit]
        numbers = {name: number for number, name in enumerate(settings.series)}
        cells = np.arange(records.size).reshape(records.shape)
        first_year, first_age = data.years[0] - self.lead, data.ages[0]

        terms, logged, constants = [], [], []
        for label, is_data, place in model.term_slices():
            if is_data:
                series = settings.series[label.owner]
                form = series.total or settings.aged_series[label.owner].at_age
                assert form and not isinstance(form, Composition)
                column = TOTAL if label.ages is None else FIRST_AGE + label.ages - first_age
                terms.append(np.arange(place.start, place.stop))
                logged.append(cells[label.years - first_year, numbers[label.owner], column])
                constants.append(np.full(len(terms[-1]), form.add_constant))
        self.terms, self.logged, self.constants = map(np.concatenate, (terms, logged, constants))

        fleets = {name: name for name in settings.fleets}
        fleets |= {name: discards.fleet for name, discards in settings.discards.items()}
        with_effort = {name: fleet for name, fleet in fleets.items() if settings.needs_effort(fleet)}
        self.effort_rows = np.array([numbers[name] for name in with_effort], dtype=int)
        self.efforts = cells[self.lead :, [numbers[fleet] for fleet in with_effort.values()], EFFORT].T

        aged = model.compositions
        self.rows = np.array([row for each in aged for row in range(each.rows.start, each.rows.stop)], int)
        self.owner = np.repeat(np.arange(len(aged)), [len(each.ages) for each in aged])
        self.summing = (self.owner == np.arange(len(aged))[:, None]).astype(float)
        self.aged = np.array(
            [
                cells[self.lead :, numbers[each.series], FIRST_AGE + age - first_age]
                for each in aged
                for age in each.ages
            ],
            dtype=int,
        ).reshape(len(self.rows), len(data.years))
        self.reachable = work.fitted[self.rows] > 0
        self.sizes = np.zeros((len(aged), len(data.years)))
        for number, each in enumerate(aged):
            form, own = settings.aged_series[each.series].at_age, data.series[each.series].sample_size
            assert isinstance(form, Composition)
            self.sizes[number] = np.where(np.isnan(own), form.sample_size or 0, own) * form.sample_size_factor

        shaping: Flags = np.zeros(records.shape, bool)
        shaping[:, :, :FIRST_AGE] = True
        for name, gear in settings.aged_series.items():
            shaping[:, numbers[name]] |= isinstance(gear.at_age, LognormalAges)
        self.shaping, self.dimensions = cells[shaping], records.shape

    def _at_limits(self, records: Floats) -> tuple[Floats, bytes]:
        """The records with recruit indices raised to their detection limits, and which are censored."""
        if not self.limited:
            return records, b""
        raised, cpue = records.copy(), recruit_indices(self.settings, unstack(records, self.typical))
        for name in self.limited:
            values = cpue[name].values
            raised[-len(values) :, list(self.settings.series).index(name), TOTAL] = values
        return raised, b"".join(cpue[name].censored.tobytes() for name in self.limited)

    def shape_of(self, records: Floats) -> tuple[bytes, ...]:
        if records.shape != self.dimensions:
            return ()
        records, censored = self._at_limits(records)
        values, sampled = records.take(self.shaping), self.summing @ np.fmax(records.take(self.aged), 0.0) > 0
        return (values > 0).tobytes(), (values == 0).tobytes(), sampled.tobytes(), censored

    def write(self, records: Floats) -> None:
        records = self._at_limits(records)[0]
        self.layout.terms.offset[self.terms] = np.log(records.take(self.logged) + self.constants)
        self.layout.gears.effort[self.effort_rows] = np.fmax(records.take(self.efforts), 0.0)
        values = np.fmax(records.take(self.aged), 0.0)
        scale = self.sizes / np.maximum(self.summing @ values, 1e-300)
        counts = self.layout.observations.counts[self.rows] = values * scale[self.owner] * self.reachable
        self.layout.observations.sample_size[:] = self.summing @ counts
