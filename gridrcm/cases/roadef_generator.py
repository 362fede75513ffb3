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

LONGEST, WEEK, WORKING_DAYS = 6, 7, 5  # in periods
# No risk, workload or key takes more of the file, with its punctuation.
BYTES_A_VALUE = 8
JOBS_AN_EXCLUSION, TRIES_AN_EXCLUSION = 2, 20
SHARE_WITH_MINIMUM = 0.3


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
    if periods * (jobs * LONGEST * (scenarios + 5) + 2 * resources) * BYTES_A_VALUE > MOST_BYTES:
        raise InputError(f"these sizes could pass the limit of {MOST_BYTES / 1e6:,g} MB; choose smaller ones")
    content = _instance(Draws(int(seed)), int(jobs), int(periods), int(scenarios), int(resources))
    text = json.dumps(content | {"Quantile": float(quantile), "Alpha": 0.5}, separators=(",", ":")).encode()
    with staged(path.parent, overwrite=False) as scratch:
        (scratch / path.name).write_bytes(lzma.compress(text, preset=1) if is_packed(path) else text)
    return path


@dataclass(frozen=True)
class _Job:
    """`spans` has the periods of each start, and `hidden` those in the hidden calendar. `crews` is by resource."""

    spans: list[range]
    hidden: range
    crews: dict[int, float]


def _instance(draws: Draws, job_count: int, periods: int, scenarios: int, resources: int) -> dict[str, Any]:
    jobs = {f"I{number + 1}": _job(draws, periods, resources) for number in range(job_count)}
    # What a period's scenarios do to every job. It is skewed, so that a high quantile lies above the mean.
    stresses = [draws.between(0, 1, scenarios - draws.below(scenarios // 5 + 1)) ** 3 for _ in range(periods)]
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


def _job(draws: Draws, periods: int, resources: int) -> _Job:
    """A job that meets a weekend takes longer."""
    work = 1 + draws.below(min(LONGEST - (WEEK - WORKING_DAYS), math.ceil(periods / 4)))
    spans = []
    for start in range(periods - draws.below(periods // 4 + 1)):
        working = [period for period in range(start, start + LONGEST) if period % WEEK < WORKING_DAYS]
        if working[work - 1] >= periods:
            break
        spans.append(range(start, working[work - 1] + 1))
    crews = {draws.below(resources): crew for crew in draws.between(0.5, 3, 1 + draws.below(2), 1).tolist()}
    return _Job(spans, spans[draws.below(len(spans))], crews)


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
            level = (1 + 9 * size) * (1 + abs(2 * ((period / periods + phase / 2) % 1) - 1))
            own = draws.between(0, 1, len(stresses[period])) ** 3
            risks = level * (1 + 3 * exposure * stresses[period] + 3 * (1 - exposure) * own)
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
        clashes = any(period in jobs[second].hidden and period in seasons[season] for period in jobs[first].hidden)
        if first != second and not clashes:
            found.append([first, second, season])
    return {f"E{number}": exclusion for number, exclusion in enumerate(found[:wanted], 1)}
