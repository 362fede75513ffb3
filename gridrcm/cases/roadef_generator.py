"""Made-up instances. The rules are drawn around a hidden calendar, so there is always one that keeps them."""

import json
import lzma
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.generator import Draws
from gridrcm.cases.roadef import MOST_BYTES, PACKED, PLAIN, is_packed
from gridrcm.errors import InputError, check_option
from gridrcm.files import staged

# In periods, which are days.
LONGEST_JOB = 6
WEEK = 7
WORKING_DAYS = 5
# No risk, workload or key takes more of the file, with its punctuation.
BYTES_A_VALUE = 8
JOBS_AN_EXCLUSION = 2  # there is one exclusion for so many jobs
TRIES_AN_EXCLUSION = 20  # draws for each, since some clash with the hidden calendar
SHARE_WITH_MINIMUM = 0.3  # of a resource's periods


def generate_roadef(
    file: str | Path,
    *,
    jobs: int = 20,
    periods: int = 20,
    scenarios: int = 10,
    resources: int = 3,
    quantile: float = 0.8,
    seed: int = 0,
) -> Path:
    """Write a made-up instance in the form of the ROADEF/EURO 2020 challenge, and return its file.

    It has resource minima, exclusions, and durations that depend on the start. Some calendar keeps all its rules.

    Args:
        file: Where to write. It ends in .json or .json.xz. A file already there is never replaced.
        jobs: The number of interventions. Default: 20.
        periods: The number of periods. Default: 20.
        scenarios: The most scenarios in a period. Some periods have up to a fifth fewer. Default: 10.
        resources: The number of resources. Default: 3.
        quantile: The quantile of each period's risk, above 0 and up to 1. Default: 0.8.
        seed: The same seed and sizes give the same instance. Default: 0.

    Example:
        >>> file = gridrcm.generate_roadef("made-up.json", jobs=5, periods=8)
        >>> len(gridrcm.schedule(file, method="anneal").jobs)
        5
    """
    path = Path(file)
    if not path.name.lower().endswith((PLAIN, PACKED)):
        raise InputError(f"{path}: an instance's file must end in {PLAIN} or {PACKED}")
    for name, size in {"jobs": jobs, "periods": periods, "scenarios": scenarios, "resources": resources}.items():
        check_option(name, size, whole=True, least=1)
    check_option("quantile", quantile, above=0, most=1)
    check_option("seed", seed, whole=True, least=0)
    most_values_a_period = jobs * LONGEST_JOB * (scenarios + 5) + 2 * resources
    if periods * most_values_a_period * BYTES_A_VALUE > MOST_BYTES:
        raise InputError(f"these sizes could pass the limit of {MOST_BYTES / 1e6:,g} MB; choose smaller ones")
    content = _instance(Draws(int(seed)), int(jobs), int(periods), int(scenarios), int(resources))
    content |= {"Quantile": float(quantile), "Alpha": 0.5}
    data = json.dumps(content, separators=(",", ":")).encode()
    if is_packed(path):
        data = lzma.compress(data, preset=1)
    with staged(path.parent, overwrite=False) as scratch:
        (scratch / path.name).write_bytes(data)
    return path


@dataclass(frozen=True)
class _Job:
    """`spans` has the periods of each start, and `hidden` those in the hidden calendar. `crews` is by resource."""

    spans: list[range]
    hidden: range
    crews: dict[int, float]


def _instance(draws: Draws, job_count: int, periods: int, scenarios: int, resources: int) -> dict[str, Any]:
    jobs = {f"I{number + 1}": _job(draws, periods, resources) for number in range(job_count)}
    stresses = [_stress(draws, scenarios) for _ in range(periods)]
    winter = range(periods // 2)
    seasons = {"winter": winter, "summer": range(len(winter), periods), "full": range(periods)}
    return {
        "Resources": {f"R{each + 1}": _limits(draws, jobs, each, periods) for each in range(resources)},
        "Seasons": {name: [period + 1 for period in season] for name, season in seasons.items()},
        "Interventions": {name: _intervention(draws, job, stresses) for name, job in jobs.items()},
        "Exclusions": _exclusions(draws, jobs, seasons),
        "T": periods,
        "Scenarios_number": [len(each) for each in stresses],
    }


def _stress(draws: Draws, most_scenarios: int) -> Floats:
    """What one period's scenarios do to every job. It is skewed, so that a high quantile lies above the mean."""
    scenarios = most_scenarios - draws.below(most_scenarios // 5 + 1)
    return draws.between(0, 1, scenarios) ** 3


def _job(draws: Draws, periods: int, resources: int) -> _Job:
    """A job that meets a weekend takes longer."""
    weekend = WEEK - WORKING_DAYS
    most_work = min(LONGEST_JOB - weekend, math.ceil(periods / 4))
    work = 1 + draws.below(most_work)
    start_count = periods - draws.below(periods // 4 + 1)
    spans = []
    for start in range(start_count):
        working = [period for period in range(start, start + LONGEST_JOB) if period % WEEK < WORKING_DAYS]
        last = working[work - 1]
        if last >= periods:
            break
        spans.append(range(start, last + 1))
    crew_count = 1 + draws.below(2)
    crew_sizes = draws.between(0.5, 3, crew_count, digits=1).tolist()
    crews = {draws.below(resources): size for size in crew_sizes}
    hidden = spans[draws.below(len(spans))]
    return _Job(spans, hidden, crews)


def _intervention(draws: Draws, job: _Job, stresses: list[Floats]) -> dict[str, Any]:
    periods = len(stresses)
    size, phase, exposure = draws.between(0, 1, 3).tolist()
    workload: dict[str, Any] = {f"R{resource + 1}": {} for resource in job.crews}
    risk: dict[str, Any] = {}
    for span in job.spans:
        start = str(span.start + 1)
        for period in span:
            for resource, crew in job.crews.items():
                workload[f"R{resource + 1}"].setdefault(str(period + 1), {})[start] = crew
            # The level of risk falls and rises once over the horizon, by a factor of two.
            place_in_cycle = (period / periods + phase / 2) % 1
            seasonal_factor = 1 + abs(2 * place_in_cycle - 1)
            level = (1 + 9 * size) * seasonal_factor
            shared_stress = 3 * exposure * stresses[period]
            own_stress = 3 * (1 - exposure) * draws.between(0, 1, len(stresses[period])) ** 3
            risks = level * (1 + shared_stress + own_stress)
            risk.setdefault(str(period + 1), {})[start] = risks.round(2).tolist()
    durations = [len(span) for span in job.spans]
    durations += durations[-1:] * (periods - len(durations))
    return {"tmax": len(job.spans), "Delta": durations, "workload": workload, "risk": risk}


def _limits(draws: Draws, jobs: dict[str, _Job], resource: int, periods: int) -> dict[str, list[float]]:
    used = np.zeros(periods)
    for job in jobs.values():
        used[job.hidden.start : job.hidden.stop] += job.crews.get(resource, 0)
    has_minimum = draws.between(0, 1, periods) < SHARE_WITH_MINIMUM
    minima = has_minimum * used * draws.between(0.3, 0.8, periods)
    maxima = np.maximum(used, used.mean()) + draws.between(0, 2, periods)
    return {"min": minima.round(2).tolist(), "max": maxima.round(2).tolist()}


def _exclusions(draws: Draws, jobs: dict[str, _Job], seasons: dict[str, range]) -> dict[str, list[str]]:
    names = list(jobs)
    wanted = len(jobs) // JOBS_AN_EXCLUSION
    found: list[list[str]] = []
    for _ in range(TRIES_AN_EXCLUSION * wanted):
        first = names[draws.below(len(names))]
        second = names[draws.below(len(names))]
        season = list(seasons)[draws.below(len(seasons))]
        together = set(jobs[first].hidden) & set(jobs[second].hidden)
        clashes = any(period in seasons[season] for period in together)
        if first != second and not clashes:
            found.append([first, second, season])
    return {f"E{number}": exclusion for number, exclusion in enumerate(found[:wanted], 1)}
