"""Gathers a model's parameters and normal densities into the kernel's arrays."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from math import inf, log

import numpy as np
from numpy.typing import ArrayLike

from assessment.arrays import Floats, Integers
from assessment.estimation.builder import Label
from assessment.state_space.kernel import layout

NONE = -1  # in place of a parameter or of an F state


@dataclass(frozen=True)
class Parameter:
    """One fixed effect. Its start and bounds are on the scale that it is estimated on."""

    label: Label
    start: float
    lower: float = -inf
    upper: float = inf


@dataclass(frozen=True)
class Sum:
    """For each of m residuals, the log of a sum over the A ages of one year; see kernel/layout.py."""

    year: Integers  # (m,)
    weight: Floats  # (m, A) 0 leaves an age out
    exposure: ArrayLike = 0.0  # the share of the year's F that the fish have been through
    of_n: float = 1.0
    of_f: float = 0.0
    is_catch: bool = False
    sign: float = 1.0
    link: int = layout.POWER
    parameter: ArrayLike = NONE


@dataclass(frozen=True)
class Covariances:
    """The K entries of all the covariance matrices, as functions of the first V parameters p.

    An entry is exp(log_sds p) * 0.5^(distances exp(p)) * tanh(p[correlation])^lags.
    """

    log_sds: Floats  # (K, V)
    distances: Floats  # (K, V)
    lags: Floats  # (K,)
    correlation: int

    def at(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The entries (K,), and their derivatives (K, V)."""
        parameters = parameters[: self.log_sds.shape[1]]
        decay = log(0.5) * np.exp(parameters)
        values = np.exp(self.log_sds @ parameters + self.distances @ decay)
        rho = 1.0 if self.correlation == NONE else np.tanh(parameters[self.correlation])
        short_of_one = values * rho ** np.maximum(self.lags - 1, 0)
        values = np.where(self.lags > 0, short_of_one * rho, values)
        slopes = values[:, None] * (self.log_sds + self.distances * decay)
        if self.correlation != NONE:
            slopes[:, self.correlation] = short_of_one * self.lags * (1 - rho**2)
        return values, slopes


@dataclass(frozen=True)
class Density:
    """The residuals of one process or series."""

    owner: str
    kind: str
    rows: slice
    year: Integers  # positions among the model's years
    age: Integers  # and ages; for F, among its states


@dataclass
class TermBuilder:
    """States are in order of year: log N at each age, and then the log F states."""

    f_state: Integers  # (A,) each age's place among a year's states, or NONE
    natural_mortality: Floats  # (T, A)
    parameters: list[Parameter] = field(default_factory=list)
    densities: list[Density] = field(default_factory=list)
    named: dict[Hashable, int] = field(default_factory=dict)
    columns: dict[str, list[dict[str, np.ndarray]]] = field(default_factory=dict)
    matrices: list[tuple[Integers, Integers, Integers, Floats | None]] = field(default_factory=list)
    by_age: dict[tuple[str, str], Integers] = field(default_factory=dict)  # (A,) by quantity and owner
    correlation: int = NONE

    @property
    def per_year(self) -> int:
        return int(self.f_state.max()) + 1

    def parameter(self, key: Hashable, parameter: Parameter) -> int:
        """The place of the parameter called `key`, which is added if it is new."""
        if key not in self.named:
            self.named[key] = len(self.parameters)
            self.parameters.append(parameter)
        return self.named[key]

    def _count(self, table: str) -> int:
        return sum(len(next(iter(part.values()))) for part in self.columns.get(table, ()))

    def _add(self, table: str, count: int, **columns: ArrayLike) -> None:
        part = {
            name: each if isinstance(each, np.ndarray) else np.full(count, each)
            for name, each in columns.items()
        }
        self.columns.setdefault(table, []).append(part)

    def add_residuals(
        self,
        about: tuple[str, str],
        year: Integers,
        age: Integers,
        constant: ArrayLike = 0.0,
        offset: tuple[ArrayLike, float] = (NONE, 0.0),
        linear: Sequence[tuple[Integers, float]] = (),
    ) -> Integers:
        """The places of m new residuals, in order of year and age. `offset` is a parameter and its sign."""
        first, count = self._count("residuals"), len(year)
        rows = np.arange(first, first + count)
        self.densities.append(Density(*about, slice(first, first + count), year, age))
        self._add("residuals", count, constant=constant, parameter=offset[0], sign=offset[1])
        for states, coefficient in linear:
            self._add("linear", count, residual=rows, state=states, of_residual=coefficient)
        return rows

    def subtract(self, rows: Integers, total: Sum) -> None:
        """Take a sum from each of the residuals `rows`."""
        member, age = np.nonzero(total.weight)
        year, is_fished = total.year[member], self.f_state[age] != NONE
        self._add(
            "cells",
            len(age),
            total=self._count("sums") + member,
            residual=rows[member],
            n=year * self.per_year + age,
            f=year * self.per_year + np.where(is_fished, self.f_state[age], age),
            is_fished=is_fished,
            is_catch=total.is_catch,
            constant=np.log(total.weight[member, age]),
            of_n=total.of_n,
            of_f=total.of_f,
            exposure=np.broadcast_to(total.exposure, total.weight.shape)[member, age],
            mortality=self.natural_mortality[year, age],
        )
        self._add(
            "sums", len(rows), residual=rows, link=total.link, parameter=total.parameter, sign=total.sign
        )

    def add_errors(
        self, sds: Integers, distances: Integers | None = None, lags: Floats | None = None
    ) -> None:
        """Give the newest residuals their covariance, by age: SDs, and distances to the next age or lags."""
        density = self.densities[-1]
        is_correlated = distances is not None or lags is not None
        firsts = (
            np.flatnonzero(np.diff(density.year, prepend=-1))
            if is_correlated
            else np.arange(len(density.age))
        )
        sizes = np.diff(firsts, append=len(density.age))
        if is_correlated:  # years that lack the same ages share a matrix
            seen: dict[tuple[int, ...], int] = {}
            ages = density.age.tolist()
            kinds = np.array(
                [
                    seen.setdefault(tuple(ages[at : at + size]), len(seen))
                    for at, size in zip(firsts.tolist(), sizes.tolist(), strict=True)
                ],
                dtype=int,
            )
            members = [np.array(each) for each in seen]
        else:
            _, examples, kinds = np.unique(sds[density.age], return_index=True, return_inverse=True)
            members = list(density.age[examples, None])
        self._add(
            "blocks",
            len(firsts),
            first=density.rows.start + firsts,
            members=sizes,
            matrix=len(self.matrices) + kinds,
        )
        self.matrices += [
            (each, sds, np.empty(0, int) if distances is None else distances, lags) for each in members
        ]

    def finish(self) -> tuple[layout.Terms, Covariances, Integers, list[Hashable]]:
        """The kernel's arrays, the covariances, where each column of H ends, and the parameters' keys.

        A parameter that no density reads is dropped, and those of the covariances are put first.
        """
        tables = {
            table: {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            for table, parts in self.columns.items()
        }
        log_sds, distances, lags = self._covariance_entries()
        in_covariance = (log_sds + distances).sum(axis=0) > 0
        if lags.any():
            in_covariance[self.correlation] = True
        used = np.setdiff1d(
            np.concatenate([tables[name]["parameter"] for name in ("residuals", "sums")]), NONE
        )
        order = np.concatenate([np.flatnonzero(in_covariance), used])
        place = np.full(len(self.parameters) + 1, len(order))
        place[order] = np.arange(len(order))
        for name in ("residuals", "sums"):
            tables[name]["parameter"] = place[tables[name]["parameter"]]
        correlation = int(place[self.correlation]) if lags.any() else NONE
        covariances = Covariances(
            log_sds[:, in_covariance].copy(), distances[:, in_covariance].copy(), lags, correlation
        )
        terms, keys = self._terms(tables), list(self.named)
        return terms, covariances, self._column_ends(terms), [keys[at] for at in order]

    def _covariance_entries(self) -> tuple[Floats, Floats, Floats]:
        unit, entries = np.eye(len(self.parameters)), []
        for ages, sds, distances, lags in self.matrices:
            one, other = np.repeat(ages, len(ages)), np.tile(ages, len(ages))
            along = np.zeros((len(sds), len(unit)))
            along[1 : len(distances) + 1] = (unit[distances] * (distances != NONE)[:, None]).cumsum(axis=0)
            lag = np.zeros(len(one)) if lags is None else lags[one, other]
            entries.append((unit[sds[one]] + unit[sds[other]], np.abs(along[one] - along[other]), lag))
        log_sds, distances_, lags_ = (np.concatenate(each) for each in zip(*entries, strict=True))
        return log_sds, distances_, lags_

    def _terms(self, tables: dict[str, dict[str, np.ndarray]]) -> layout.Terms:
        rows, linear, sums, cells, blocks = (
            tables[name] for name in ("residuals", "linear", "sums", "cells", "blocks")
        )
        count, linear_count = len(rows["constant"]), len(linear["state"])
        owner = np.concatenate([linear["residual"], cells["residual"].repeat(2)])
        order = np.argsort(owner, kind="stable")
        sizes = np.bincount(owner, minlength=count)
        rows["end"] = sizes.cumsum()
        rows["first"] = rows["end"] - sizes
        rows["linear_end"] = rows["first"] + np.bincount(linear["residual"], minlength=count)
        member = np.arange(count) - blocks["first"].repeat(blocks["members"])
        entries = {
            "state": np.concatenate([linear["state"], np.column_stack([cells["n"], cells["f"]]).ravel()])[
                order
            ],
            "of_residual": np.concatenate([linear["of_residual"], np.zeros(len(owner) - linear_count)])[
                order
            ],
            "member": member[owner[order]],
        }
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        cells["entry"] = place[linear_count::2]
        sizes = np.bincount(cells["total"], minlength=len(sums["link"]))
        sums["end"] = sizes.cumsum()
        sums["first"] = sums["end"] - sizes
        members = np.array([len(matrix[0]) for matrix in self.matrices])
        starts = (members**2).cumsum() - members**2
        blocks["at"] = starts[blocks["matrix"]]
        return layout.Terms(
            _records(layout.RESIDUAL, rows),
            _records(layout.ENTRY, entries),
            _records(layout.SUM, sums)[np.argsort(sums["residual"], kind="stable")],
            _records(layout.CELL, cells),
            _records(layout.BLOCK, blocks),
            _records(
                layout.MATRIX, {"members": members, "at": starts, "count": np.bincount(blocks["matrix"])}
            ),
            np.zeros((members**2).sum()),
        )

    def _column_ends(self, terms: layout.Terms) -> Integers:
        """The band holds every pair of states that one block reads, and every pair of one year."""
        states, firsts = terms.entries["state"], terms.residuals["first"][terms.blocks["first"]].astype(int)
        ends = (np.arange(len(self.natural_mortality)) + 1).repeat(self.per_year) * self.per_year
        np.maximum.at(
            ends, np.minimum.reduceat(states, firsts), np.maximum.reduceat(states, firsts).astype(int) + 1
        )
        return np.maximum.accumulate(ends)


def _records(kind: np.dtype, columns: dict[str, np.ndarray]) -> np.ndarray:
    records = np.zeros(len(next(iter(columns.values()))), kind)
    for name in columns.keys() & set(kind.names or ()):
        records[name] = columns[name]
    return records
