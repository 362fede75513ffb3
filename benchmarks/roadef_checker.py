"""A checker for ROADEF 2020, straight from the instance's JSON. It shares no code with gridrcm."""

import json
import lzma
import math
from pathlib import Path

TOLERANCE = 1e-5


def load(path: Path) -> dict:
    text = path.read_bytes()
    return json.loads(lzma.decompress(text) if path.suffix == ".xz" else text)


def read_solution(path: Path) -> dict[str, int]:
    lines = [line.rsplit(" ", 1) for line in path.read_text("utf-8").splitlines()]
    starts = {name: int(start) for name, start in lines}
    if len(starts) != len(lines):
        raise ValueError(f"{path}: an intervention starts twice")
    return starts


def faults(instance: dict, starts: dict[str, int]) -> list[str]:
    jobs = instance["Interventions"]
    if set(starts) != set(jobs):
        return ["the interventions are not the instance's"]
    if late := [name for name, start in starts.items() if not 1 <= start <= int(jobs[name]["tmax"])]:
        return [f"{name} starts outside its window" for name in late]
    found = [f"{name} ends too late" for name in _running(instance, starts, instance["T"] + 1)]
    for period in range(1, instance["T"] + 1):
        running = _running(instance, starts, period)
        for resource, limits in instance["Resources"].items():
            used = sum(_at(jobs[name]["workload"].get(resource, {}), period, starts[name], 0) for name in running)
            least = limits["min"][period - 1] if "min" in limits else 0
            if not least - TOLERANCE <= used <= limits["max"][period - 1] + TOLERANCE:
                found.append(f"{resource} is outside its limits in period {period}")
        for name, (first, second, season) in instance["Exclusions"].items():
            if first in running and second in running and period in map(int, instance["Seasons"][season]):
                found.append(f"{name} is broken in period {period}")
    return found


def objective(instance: dict, starts: dict[str, int]) -> float:
    total = 0.0
    for period, count in enumerate(instance["Scenarios_number"], 1):
        risks = [0.0] * count
        for name in _running(instance, starts, period):
            for scenario, risk in enumerate(_at(instance["Interventions"][name]["risk"], period, starts[name], [])):
                risks[scenario] += risk
        mean = sum(risks) / count
        quantile = sorted(risks)[math.ceil(instance["Quantile"] * count) - 1]
        total += instance["Alpha"] * mean + (1 - instance["Alpha"]) * max(quantile - mean, 0)
    return total / instance["T"]


def _running(instance: dict, starts: dict[str, int], period: int) -> list[str]:
    jobs = instance["Interventions"]
    return [name for name, start in starts.items() if start <= period < start + jobs[name]["Delta"][start - 1]]


def _at(table: dict, period: int, start: int, missing: object):
    return table.get(str(period), {}).get(str(start), missing)
