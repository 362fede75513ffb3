"""Calendars on small seeded grids with zones, wind and timed jobs, against a brute force that shares no code with them.

python -m benchmarks.small_calendars [SEEDS]
"""

import itertools
import logging
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

import gridrcm
from gridrcm.arrays import Bools, Floats, Ints

START = pd.Timestamp("2029-01-01")
DAYS = 4
STEP_HOURS = 8
STEPS_A_DAY = 24 // STEP_HOURS
BUSES = 4
KV = 100.0
ZONE_OF_BUS = np.array([0, 0, 1, 1])
UNAVAILABILITY = 0.01
SEEDS = 50


@dataclass(frozen=True)
class SmallCase:
    """Components are the units, of which the last is wind, and then the lines. A job takes one step of its day."""

    units: list[tuple[int, float]]  # bus, MW
    lines: list[tuple[int, int, float, float]]  # from, to, reactance, MW
    load_mw: Floats  # steps by buses
    wind_mw: Floats  # by step
    jobs: list[tuple[int, int]]  # component, step of the day

    @property
    def size(self) -> int:
        return len(self.units) + len(self.lines)

    def grid(self) -> tuple[Any, pd.DataFrame, pd.DataFrame]:
        """The network, its components and its profiles."""
        net = pp.create_empty_network(add_stdtypes=False)
        pp.create_buses(net, BUSES, KV, zone=np.array(["north", "south"])[ZONE_OF_BUS].tolist())
        pp.create_loads(net, range(BUSES), self.load_mw.max(axis=0))
        for bus, mw in self.units:
            pp.create_gen(net, bus, 0, max_p_mw=mw)
        starts, ends, reactances, ratings = map(np.array, zip(*self.lines, strict=True))
        pp.create_lines_from_parameters(net, starts, ends, 1, 0, reactances, 0, ratings / KV / np.sqrt(3))
        keys = [("gen", i) for i in range(len(self.units))] + [("line", i) for i in range(len(self.lines))]
        components = pd.DataFrame(keys, columns=["element", "index"]).assign(
            name=[f"C{k}" for k in range(self.size)],
            failure_rate_per_year=1,
            repair_hours=8760 * UNAVAILABILITY / (1 - UNAVAILABILITY),
        )
        profiles = pd.DataFrame(
            {
                "time": pd.date_range(START, periods=len(self.wind_mw), freq=f"{STEP_HOURS}h"),
                "load_north": self.load_mw[:, ZONE_OF_BUS == 0].sum(axis=1),
                "load_south": self.load_mw[:, ZONE_OF_BUS == 1].sum(axis=1),
                f"C{len(self.units) - 1}_mw": self.wind_mw,
            }
        )
        return net, components, profiles

    def schedule(self, **options: Any) -> Any:
        net, components, profiles = self.grid()
        rows = [
            (f"J{j}", f"C{k}", STEP_HOURS, f"{STEP_HOURS * step:02}:00-{STEP_HOURS * (step + 1):02}:00")
            for j, (k, step) in enumerate(self.jobs)
        ]
        jobs = pd.DataFrame(rows, columns=["job", "component", "duration_hours", "daily_hours"])
        return gridrcm.schedule(net, components, jobs=jobs, profiles=profiles, start=START.date(), days=DAYS, **options)

    def days_of(self, result: Any) -> Ints:
        """Each job's day in a result of `schedule`."""
        starts = result.jobs.set_index("job")["start"]
        return np.array([(pd.Timestamp(starts[f"J{j}"]) - START).days for j in range(len(self.jobs))])

    def planned(self, days: Sequence[int] | Ints) -> Bools:
        """Steps by components: what is out for work."""
        out = np.zeros((len(self.wind_mw), self.size), bool)
        for (k, step), day in zip(self.jobs, days, strict=True):
            out[STEPS_A_DAY * day + step, k] = True
        return out

    def shed_mw(self, out: Bools, step: int) -> Floats:
        """The least shedding for each row of outages, from one LP that holds them side by side.

        The variables are angles, outputs, load shed, flows, and a slack that frees the flow law of a line that is out.
        """
        units, lines = len(self.units), len(self.lines)
        starts, ends, reactances, ratings = map(np.array, zip(*self.lines, strict=True))
        buses = np.eye(BUSES)
        leaves = buses[starts] - buses[ends]
        balance = [None, buses[:, [bus for bus, _ in self.units]], buses, -leaves.T, None]
        flow_law = [leaves / reactances[:, None], None, None, -np.eye(lines), np.eye(lines)]
        rows = sparse.bmat(
            [[each if each is None else sparse.coo_array(each) for each in row] for row in (balance, flow_law)]
        )
        capacity_mw = np.array([*(mw for _, mw in self.units[:-1]), self.wind_mw[step]])
        free = np.full((len(out), BUSES), np.inf)
        load_mw = np.tile(self.load_mw[step], (len(out), 1))
        lost = out[:, units:]
        upper = np.hstack([free, capacity_mw * ~out[:, :units], load_mw, ratings * ~lost, np.where(lost, np.inf, 0)])
        is_signed = np.repeat([True, False, True], [BUSES, units + BUSES, 2 * lines])
        cost = np.repeat([0, 1, 0], [BUSES + units, BUSES, 2 * lines])
        solved = linprog(
            np.tile(cost, len(out)),
            A_eq=sparse.kron(sparse.eye_array(len(out)), rows),
            b_eq=np.hstack([load_mw, 0.0 * lost]).ravel(),
            bounds=np.column_stack([np.where(is_signed, -upper, 0).ravel(), upper.ravel()]),
        )
        assert solved.success, solved.message
        return solved.x.reshape(len(out), -1) @ cost

    def violations(self, days: Sequence[int] | Ints) -> dict[tuple[str, str], float]:
        """By date and contingency: the most MW shed in a step in which the work adds to what that sheds."""
        found: dict[tuple[str, str], float] = {}
        each = np.eye(self.size + 1, self.size, dtype=bool)
        names = [*(f"C{k}" for k in range(self.size)), "nothing"]
        for step, out in enumerate(self.planned(days)):
            with_work, without = self.shed_mw(np.vstack([each | out, each]), step).reshape(2, -1)
            for k in np.flatnonzero(np.append(~out, True) & (with_work > without + 0.01)):
                key = str(START.date() + pd.Timedelta(days=step // STEPS_A_DAY)), names[k]
                found[key] = max(found.get(key, 0), with_work[k])
        return found

    def has_true_violations(self, result: Any) -> bool:
        listed = {(row.start, row.contingency): row.shed_mw for row in result.insecure.itertuples()}
        true = self.violations(self.days_of(result))
        return listed.keys() == true.keys() and all(abs(listed[key] - true[key]) < 0.01 for key in true)

    def eens_by_days(self) -> Floats:
        """The EENS of every calendar, with an axis for each job's day."""
        states = np.array(list(itertools.product([False, True], repeat=self.size)))
        shed_mw = np.array([self.shed_mw(states, step) for step in range(len(self.wind_mw))])
        eens = np.zeros((DAYS,) * len(self.jobs))
        for days in np.ndindex(eens.shape):
            down = np.maximum(self.planned(days), UNAVAILABILITY)[:, None]
            eens[days] = STEP_HOURS * (np.where(states, down, 1 - down).prod(axis=2) * shed_mw).sum()
        return eens


def small_case(seed: int) -> SmallCase:
    """A ring with one chord, whose ratings bind when a line is out. The zones and the wind vary independently."""
    random = np.random.default_rng(seed)
    steps = DAYS * STEPS_A_DAY
    units = [(0, float(random.integers(90, 140))), (int(random.integers(BUSES)), float(random.integers(40, 90)))]
    units.append((int(random.integers(BUSES)), 60.0))
    ends = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]
    lines = [(*pair, random.uniform(2, 20), random.uniform(25, 70)) for pair in ends]
    load_mw = random.uniform(0.4, 1, (steps, 2))[:, ZONE_OF_BUS] * random.uniform(15, 45, BUSES)
    maintained = random.choice(len(units) + len(lines), 4, replace=False)
    jobs = [(int(k), int(random.integers(STEPS_A_DAY))) for k in maintained]
    return SmallCase(units, lines, load_mw, 60 * random.random(steps) ** 2, jobs)


def main(seeds: int = SEEDS) -> None:
    excess = []
    equal = 0
    for seed in range(seeds):
        case = small_case(seed)
        eens = case.eens_by_days()
        reported = case.schedule(security="report")
        equal += case.has_true_violations(reported) and case.has_true_violations(case.schedule())
        found = eens[tuple(case.days_of(reported))]
        excess.append(found / eens.min() - 1)
        print(f"seed {seed}: {found:.4f} MWh, best {eens.min():.4f}, worst {eens.max():.4f}", flush=True)
    close = sum(each <= 0.01 for each in excess)
    print(f"{close} of {seeds} are within 1 % of the best; the worst is {max(excess):.3%} off")
    print(f"{equal} of {seeds} have the violations of the separate LP, under both report and keep")


if __name__ == "__main__":
    logging.getLogger("gridrcm").setLevel(logging.ERROR)
    main(*map(int, sys.argv[1:]))
