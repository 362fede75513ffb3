"""Small ROADEF instances, and every calendar of one by the separate checker."""

import itertools
import json

from benchmarks import roadef_checker as checker


def by_hand():
    """`pump` takes two periods from a start in 1 or 2. `line` takes one, in any period. They share no winter period.

    With pump in 1 and line in 3, the totals are (1, 2, 9), (4) and (2, 6). Their means are 4, 4 and 4, and their 0.7
    quantiles 9, 4 and 6. So the mean risk is 4, the expected excess 7/3, and the objective 4/4 + 3/4 × 7/3 = 2.75.
    """
    pump = {
        "tmax": "2",
        "Delta": [2.0, 2.0, 2.0],
        "workload": {"crew": {"1": {"1": 2}, "2": {"1": 2, "2": 2}, "3": {"2": 2}}},
        "risk": {"1": {"1": [1, 2, 9]}, "2": {"1": [4], "2": [30]}, "3": {"2": [8, 8]}},
    }
    line = {
        "tmax": 3,
        "Delta": [1, 1, 1],
        "workload": {"crew": {"1": {"1": 1}, "2": {"2": 1}, "3": {"3": 1}}},
        "risk": {"1": {"1": [1, 1, 1]}, "2": {"2": [1]}, "3": {"3": [2, 6]}},
    }
    return {
        "Resources": {"crew": {"min": [0, 0, 0], "max": [3, 3, 3]}},
        "Seasons": {"winter": ["1", "2"], "summer": []},
        "Interventions": {"pump": pump, "line": line},
        "Exclusions": {"E1": ["pump", "line", "winter"]},
        "T": 3,
        "Scenarios_number": [3, 1, 2],
        "Quantile": 0.7,
        "Alpha": 0.25,
    }


def changed(instance, path, value):
    """`path` has keys between slashes. A value of `...` removes the last."""
    *above, last = path.split("/")
    place = instance
    for key in above:
        place = place[key]
    if value is ...:
        del place[last]
    else:
        place[last] = value
    return instance


def written(instance, folder, name="instance.json"):
    (folder / name).write_text(json.dumps(instance))
    return folder / name


def feasible_calendars(instance):
    """The objective of each calendar that keeps the rules, by its starts from 0."""
    jobs = instance["Interventions"]
    found = {}
    for starts in itertools.product(*(range(int(job["tmax"])) for job in jobs.values())):
        named = {name: start + 1 for name, start in zip(jobs, starts, strict=True)}
        if not checker.faults(instance, named):
            found[starts] = checker.objective(instance, named)
    return found
