"""How often fleets that do not age are said to, and how often fleets that do are found.

Beside each verdict stands the plain test, which takes assets as alike: the best fit's interval lies above 1.
"""

import numpy as np

import gridrcm
from benchmarks.fleets import simulate_dated
from benchmarks.measure import report

FLEETS, MOST_FALSE = 200, 0.07
AGELESS = {
    "alike": {},
    "with three storms": {"storms": 3},
    "with rates that rise tenfold with age": {"spread": 10.0},
    "with both, serviced yearly": {"storms": 3, "spread": 10.0, "interval": 1.0},
}
AGEING = {
    "β 2, never serviced": {"beta": 2.0},
    "β 3, never serviced": {"beta": 3.0},
    "β 2, serviced yearly": {"beta": 2.0, "interval": 1.0},
}


def said_to_age(fleets=FLEETS, **truth):
    """The shares of fleets: by the verdict, and by the plain test."""
    results = (gridrcm.fit(*simulate_dated(seed, **truth)) for seed in range(fleets))
    found = [(each.groups["verdict"][0] == "ages", each.groups["beta_low"][0] > 1) for each in results]
    return np.mean(found, axis=0)


def main():
    for name, truth in AGELESS.items():
        verdict, plain = said_to_age(**truth)
        measured = f"{verdict:.1%} are said to age; by the plain test, {plain:.1%}"
        report(f"{FLEETS} fleets that do not age, {name}", measured, "at most 7 %", verdict <= MOST_FALSE)
    for name, truth in AGEING.items():
        verdict, plain = said_to_age(FLEETS // 2, **truth)
        report(f"{FLEETS // 2} fleets with {name}", f"{verdict:.0%} are found; by the plain test, {plain:.0%}")
