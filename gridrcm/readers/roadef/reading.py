"""An instance's JSON as checked arrays."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.roadef import Exclusion, Instance
from gridrcm.errors import unknown
from gridrcm.readers.roadef.best_known import best_known_for
from gridrcm.readers.roadef.entries import Entry
from gridrcm.readers.roadef.files import MOST_RISKS, instance_name, read_json

EACH_PERIOD = "one for each period"


def read_instance(source: str | os.PathLike[str]) -> Instance:
    path = Path(source)
    root = Entry(read_json(path), str(path))
    periods = root["T"].whole(least=1)
    scenario_counts = np.array(
        [count.whole(least=1, most=MOST_RISKS) for count in root["Scenarios_number"].items(periods, EACH_PERIOD)]
    )
    resources = root["Resources"].members()
    limits = np.array([_limits(resource, periods) for resource in resources.values()]).reshape(-1, 2, periods)
    jobs = [_Job(entry, scenario_counts) for entry in root["Interventions"].members().values()]
    if not jobs:
        raise root["Interventions"].error("is empty, so there is nothing to schedule")
    names = tuple(job.name for job in jobs)
    if (count := max(sum(job.risk_count for job in jobs), scenario_counts.sum())) > MOST_RISKS:
        raise root.error(f"has {count:,} risks, by start, period and scenario; the limit is {MOST_RISKS:,}")
    return Instance(
        name=instance_name(path),
        jobs=names,
        start_counts=np.array([len(job.durations) for job in jobs]),
        durations=np.concatenate([job.durations for job in jobs]),
        resources=tuple(resources),
        minima=limits[:, 0],
        maxima=limits[:, 1],
        workloads=sparse.vstack([job.workloads(list(resources)) for job in jobs], format="csr"),
        exclusions=tuple(_exclusions(root, names, periods)),
        scenario_counts=scenario_counts,
        risks=np.concatenate([job.risks() for job in jobs]),
        quantile=root["Quantile"].number(above=0, most=1),
        alpha=root["Alpha"].number(least=0, most=1),
        best_known=best_known_for(instance_name(path), root.value),
    )


def _limits(resource: Entry, periods: int) -> tuple[Floats, Floats]:
    keys = resource.mapping()
    for key in keys:
        if key not in ("min", "max"):
            raise resource.error(unknown("key", key, ("min", "max")))
    minima = resource["min"].numbers(periods, EACH_PERIOD) if "min" in keys else np.zeros(periods)
    return minima, resource["max"].numbers(periods, EACH_PERIOD)


def _exclusions(root: Entry, names: tuple[str, ...], periods: int) -> Iterator[Exclusion]:
    jobs = {name: job for job, name in enumerate(names)}
    seasons = {
        name: frozenset(period.whole(least=1, most=periods) - 1 for period in season.items())
        for name, season in root["Seasons"].members().items()
    }
    for exclusion in root["Exclusions"].members().values():
        first, second, season = exclusion.items(3, "two interventions and a season")
        pair = first.one_of("intervention", jobs), second.one_of("intervention", jobs)
        yield Exclusion(pair, season.one_of("season", seasons))


class _Job:
    """One intervention. Its starts end with the last that lets it finish in time, or else with the first."""

    def __init__(self, entry: Entry, scenario_counts: Ints) -> None:
        self.entry = entry
        self.name = entry.keys[-1]
        if not self.name.strip() or not self.name.isprintable():
            raise entry.error("its name must fit on a line of the solution file")
        self.scenario_counts = scenario_counts.tolist()
        self.periods = len(scenario_counts)
        self.durations = self._durations()
        starts = np.arange(len(self.durations))
        self.period_edges = np.cumsum([0, *self.scenario_counts])
        self.ends = np.minimum(starts + self.durations, self.periods)
        self.start_edges = np.cumsum([0, *(self.period_edges[self.ends] - self.period_edges[starts])])
        self.risk_count = int(self.start_edges[-1])

    def _durations(self) -> Ints:
        latest = min(self.entry["tmax"].whole(least=1), self.periods)
        given = self.entry["Delta"].items()
        if len(given) < latest:
            raise self.entry["Delta"].error(f"needs a duration for each start up to {latest}, but has {len(given)}")
        durations = np.array([min(duration.whole(least=1), self.periods + 1) for duration in given[:latest]])
        in_time = np.flatnonzero(np.arange(latest) + durations <= self.periods)
        return durations[: in_time.max(initial=0) + 1]

    def workloads(self, resources: list[str]) -> sparse.csr_array:
        starts, cells, amounts = [], [], []
        for resource, table in self.entry["workload"].members().items():
            if resource not in resources:
                raise table.error(unknown("resource", resource, resources))
            first_cell = resources.index(resource) * self.periods
            for period, start, amount in self._while_running(table):
                if not _are_finite([amount]):
                    amount = _cell(table, period, start).number()
                if amount:
                    starts.append(start)
                    cells.append(first_cell + period)
                    amounts.append(amount)
        shape = len(self.durations), len(resources) * self.periods
        return sparse.csr_array((amounts, (starts, cells)), shape=shape, dtype=float)

    def risks(self) -> Floats:
        table = self.entry["risk"]
        risks = np.zeros(self.risk_count)
        period_edges = self.period_edges.tolist()
        start_edges = self.start_edges.tolist()
        for period, start, values in self._while_running(table):
            count = self.scenario_counts[period]
            if not (_are_finite(values) and len(values) == count):
                values = _cell(table, period, start).numbers(count, "one for each of the period's scenarios")
            first = start_edges[start] + period_edges[period] - period_edges[start]
            risks[first : first + count] = values
        return risks

    def _while_running(self, table: Entry) -> Iterator[tuple[int, int, Any]]:
        """Each period, start and value. As in RTE's checker, a value counts only in a period that the start covers."""
        numbers = {str(period + 1): period for period in range(self.periods)}
        ends = self.ends.tolist()
        for period_key, by_start in table.members().items():
            if (period := numbers.get(period_key)) is None:
                raise table.error(f"the key '{period_key}' is not a period from 1 to {self.periods}")
            for start_key, value in by_start.mapping().items():
                if (start := numbers.get(start_key)) is None:
                    raise by_start.error(f"the key '{start_key}' is not a start from 1 to {self.periods}")
                if start < len(ends) and start <= period < ends[start]:
                    yield period, start, value


def _cell(table: Entry, period: int, start: int) -> Entry:
    return table[str(period + 1)][str(start + 1)]


def _are_finite(values: Any) -> bool:
    """A quick test for the bulk of a file. What fails it is read again by `Entry`, which names the fault."""
    try:
        return math.isfinite(sum(values))
    except (TypeError, OverflowError):
        return False
