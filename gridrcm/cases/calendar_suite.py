"""The suite of made-up calendar problems. Each has its rules drawn round a hidden calendar, which keeps them all."""

import datetime
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.generator import KV, Draws, flows_mw, ring_network, temporary_folder
from gridrcm.cases.quiet import quiet_pandapower
from gridrcm.cases.settings import FORMAT
from gridrcm.files import staged, write_csv

START, WEEKS = datetime.date(2029, 1, 1), 52
UNIT_MW = (20, 50, 76, 100, 155, 197, 350)
# Capacity exceeds the peak by the largest unit and this share of it all, much as in the RTS.
SPARE_SHARE = 0.06
CONGESTION = {"exclusions": 0.3, "states": 0.7}

SETTINGS = """\
format = {format}
title = "Generated calendar: {jobs} jobs{plate}"
assumed = "the network and all its data are made up."
calendar_start = {start}
calendar_period = "week"
calendar_objective = "{objective}"
calendar_security = "report"
load_profile = "rts79"
assumed_load = false
"""


@dataclass(frozen=True)
class CalendarRecipe:
    """`tightness` is the share of the crew's time that the jobs are meant to take, and `window` their starts.

    With no `coupling` there is one bus, and `plants` groups of four units have one out at a time. With 'exclusions',
    pairs that the network cannot lose together are kept apart. With 'states', the grid is small enough to solve all
    its states, and each component has two jobs.
    """

    seed: int
    jobs: int
    objective: Literal["risk", "reserve"]
    tightness: float
    window: int
    coupling: Literal["none", "exclusions", "states"]
    plants: int

    @property
    def copper_plate(self) -> bool:
        return self.coupling != "states"

    def write(self, folder: Path) -> Path:
        import pandapower as pp

        draws = Draws(self.seed)
        with staged(folder, overwrite=False) as scratch, quiet_pandapower():
            net = self._network(draws)
            components = _components(net)
            jobs = self._jobs(draws, components)
            groups = self._groups(net, jobs)
            crew = np.ceil(sum(map(sum, jobs["sizes"])) / WEEKS / self.tightness)
            starts = _hidden_calendar(draws, jobs, groups, crew, _spare_mw(net))
            running = (np.arange(WEEKS) >= starts[:, None]) & (
                np.arange(WEEKS) < (starts + jobs["weeks"].values)[:, None]
            )
            if self.copper_plate:
                spare = max(_spare_mw(net), (jobs["mw"].to_numpy() @ running).max())
                net.load["p_mw"] = np.floor(_scaled(net.load["p_mw"].to_numpy(), net.gen["max_p_mw"].sum() - spare))
            used = sum(
                np.pad(sizes, (at, WEEKS - at - len(sizes))) for at, sizes in zip(starts, jobs["sizes"], strict=True)
            )
            kept = [" ".join(jobs["job"][group]) for group in groups if running[group].sum(axis=0).max() <= 1]
            tables = {
                "components": components.drop(columns="mw"),
                "jobs": self._jobs_table(draws, jobs, starts),
                "crews": pd.DataFrame({"crew": ["fitters"], "available": max(crew, np.max(used))}),
                "exclusions": pd.DataFrame({"jobs": kept, "max_together": 1}),
            }
            for name, table in tables.items():
                if len(table):
                    write_csv(table, scratch / f"{name}.csv", float_format="%.6g")
            (scratch / "network.json").write_text(pp.to_json(net), "utf-8")
            plate = ", on the copper plate" * (self.coupling == "exclusions")
            settings = SETTINGS.format(format=FORMAT, start=START, plate=plate, **vars(self))
            (scratch / "case.toml").write_text(settings, "utf-8")
        return folder

    def _network(self, draws: Draws) -> Any:
        import pandapower as pp

        if self.coupling != "none":
            return ring_network(draws, self.jobs // (1 if self.copper_plate else 2), CONGESTION[self.coupling])
        # Risk has an exact table only where many units are alike.
        mw = np.array([UNIT_MW[draws.below(len(UNIT_MW))] for _ in range(self.jobs)], float)
        mw = mw if self.objective == "risk" else (mw * draws.between(0.7, 1.3, self.jobs)).round()
        net = pp.create_empty_network(add_stdtypes=False)
        pp.create_load(net, pp.create_bus(net, KV), 1.0)
        pp.create_gens(net, [0] * self.jobs, 0.0, min_p_mw=0.0, max_p_mw=mw, slack=np.arange(self.jobs) == 0)
        return net

    def _jobs(self, draws: Draws, components: pd.DataFrame) -> pd.DataFrame:
        """Larger units take longer. A job needs its largest crew first."""
        jobs = components.iloc[np.arange(self.jobs) % len(components)].reset_index(names="component")
        second = np.where(jobs.index < len(components), "", "b")
        weeks = [2 + int(3 * mw / jobs["mw"].max()) + draws.below(3) for mw in jobs["mw"]]
        sizes = [sorted((2 + draws.below(9) for _ in range(count)), reverse=True) for count in weeks]
        return jobs.assign(job=jobs["name"] + second, weeks=weeks, sizes=sizes)

    def _groups(self, net: Any, jobs: pd.DataFrame) -> list[list[int]]:
        """Jobs of which only one may run at a time."""
        if self.coupling == "exclusions":
            return _harmful_pairs(net)
        return [list(range(4 * plant, 4 * plant + 4)) for plant in range(self.plants)]

    def _jobs_table(self, draws: Draws, jobs: pd.DataFrame, starts: Ints) -> pd.DataFrame:
        last = WEEKS - jobs["weeks"].to_numpy()
        first = np.clip([at - draws.below(self.window) for at in starts], 0, np.maximum(last + 1 - self.window, 0))
        return jobs[["job", "element", "index"]].assign(
            duration_days=7 * jobs["weeks"],
            earliest_start=_dates(first),
            latest_start=_dates(np.minimum(first + self.window - 1, last)),
            crew="fitters",
            crew_size=[" ".join(map(str, sizes)) for sizes in jobs["sizes"]],
        )


def _dates(weeks: Ints) -> list[str]:
    return [str(START + datetime.timedelta(weeks=week)) for week in weeks.tolist()]


def _scaled(values: Floats, total: float) -> Floats:
    return (values * total / values.sum()).round(6)


def _spare_mw(net: Any) -> float:
    return float(net.gen["max_p_mw"].max() + round(SPARE_SHARE * net.gen["max_p_mw"].sum()))


def _components(net: Any) -> pd.DataFrame:
    """Units of one size fail alike, and larger ones more."""
    mw, km = net.gen["max_p_mw"].to_numpy(), net.line["length_km"].to_numpy()
    units = [("gen", k, f"G{k + 1}", round(3 + 5 * each / mw.max(), 1), 60, each) for k, each in enumerate(mw.tolist())]
    lines = [("line", k, f"L{k + 1}", round(0.02 * each, 2), 10, 0.0) for k, each in enumerate(km.tolist())]
    columns = ["element", "index", "name", "failure_rate_per_year", "repair_hours", "mw"]
    return pd.DataFrame(units + lines, columns=columns)


def _harmful_pairs(net: Any) -> list[list[int]]:
    """Components that split the grid or overload a line when out together, though neither does alone.

    The units in service share the load by their sizes.
    """
    mw, load, lines = net.gen["max_p_mw"].to_numpy(), net.load["p_mw"].to_numpy(), net.line
    ends, km = list(zip(lines["from_bus"], lines["to_bus"], strict=True)), lines["length_km"].to_numpy()
    ratings, sites = lines["max_i_ka"].to_numpy() * KV * np.sqrt(3), net.gen["bus"].to_numpy(int)
    incidence = np.eye(len(load))[lines["from_bus"]] - np.eye(len(load))[lines["to_bus"]]

    def fails(*out: int) -> bool:
        units, left = np.split(~np.isin(np.arange(len(mw) + len(km)), out), [len(mw)])
        if np.linalg.matrix_rank(incidence[left]) < len(load) - 1:
            return True
        injections = _scaled(np.bincount(sites, mw * units, len(load)).astype(float), load.sum()) - load
        flows = flows_mw([ends[k] for k in np.flatnonzero(left)], km[left], injections)
        return bool((flows > ratings[left] + 1e-4).any())

    safe = [k for k in range(len(mw) + len(km)) if not fails(k)]
    return [list(pair) for pair in combinations(safe, 2) if fails(*pair)]


def _hidden_calendar(draws: Draws, jobs: pd.DataFrame, groups: list[list[int]], crew: float, spare_mw: float) -> Ints:
    """The largest jobs first, where they exceed the rules least. It is blind to the load, so it is a poor calendar."""
    starts, running = np.zeros(len(jobs), int), np.zeros((len(jobs), WEEKS))
    used, mw, components = np.zeros(WEEKS), jobs["mw"].to_numpy(), jobs["component"].to_numpy()
    for j in sorted(range(len(jobs)), key=lambda j: -sum(jobs["sizes"][j])):
        sizes = np.array(jobs["sizes"][j])
        weeks = np.arange(WEEKS + 1 - len(sizes))[:, None] + np.arange(len(sizes))
        clashes = (
            (components == components[j]) @ running,
            running[[k for each in groups if j in each for k in each]].sum(0),
        )
        ranks = (
            *(each[weeks].sum(axis=1) for each in clashes),
            np.maximum(used[weeks] + sizes - crew, 0).max(axis=1),
            np.maximum((mw @ running)[weeks] + mw[j] - spare_mw, 0).max(axis=1),
            draws.between(0, 1, len(weeks), 6),
        )
        starts[j] = np.lexsort(ranks[::-1])[0]
        running[j, weeks[starts[j]]] = 1
        used[weeks[starts[j]]] += sizes
    return starts


# Published results refer to these names, so a recipe never changes.
_LEVELS: tuple[tuple[Any, ...], ...] = (
    (12, "risk", 0.7, 52, "none", 2),
    (16, "reserve", 0.8, 26, "none", 0),
    (20, "risk", 0.7, 26, "states", 0),
    (20, "risk", 0.85, 52, "states", 0),
    (24, "risk", 0.8, 26, "states", 0),
    (24, "reserve", 0.85, 52, "none", 4),
    (24, "risk", 0.85, 26, "none", 0),
    (30, "risk", 0.8, 26, "exclusions", 0),
    (32, "reserve", 0.6, 26, "none", 8),
    (32, "risk", 0.6, 52, "none", 8),
    (40, "risk", 0.85, 13, "none", 5),
    (40, "reserve", 0.85, 26, "exclusions", 0),
    (40, "reserve", 0.9, 26, "none", 0),
    (48, "risk", 0.9, 52, "exclusions", 0),
    (50, "risk", 0.8, 26, "none", 12),
    (60, "reserve", 0.85, 13, "none", 10),
    (60, "risk", 0.85, 13, "exclusions", 0),
    (64, "risk", 0.9, 52, "none", 0),
    (80, "reserve", 0.9, 26, "none", 20),
    (80, "risk", 0.85, 26, "exclusions", 0),
)
CALENDAR_SUITE = {f"calendar-{seed:02}": CalendarRecipe(seed, *levels) for seed, levels in enumerate(_LEVELS, 1)}


@cache
def calendar_folder(name: str) -> Path:
    return CALENDAR_SUITE[name].write(temporary_folder() / name)
