"""The suite of made-up calendar problems. Each has its rules drawn round a hidden calendar, which keeps them all."""

import datetime
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.generator import KV, Draws, flows_mw, ring_network, temporary_folder
from gridrcm.cases.quiet import quiet_pandapower
from gridrcm.cases.settings import FORMAT
from gridrcm.files import staged, write_csv

START = datetime.date(2029, 1, 1)
WEEKS = 52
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
            tables = self._tables(draws, net)
            for name, table in tables.items():
                if len(table):
                    write_csv(table, scratch / f"{name}.csv", float_format="%.6g")
            (scratch / "network.json").write_text(pp.to_json(net), "utf-8")
            plate = ", on the copper plate" if self.coupling == "exclusions" else ""
            settings = SETTINGS.format(format=FORMAT, start=START, plate=plate, **vars(self))
            (scratch / "case.toml").write_text(settings, "utf-8")
        return folder

    def _network(self, draws: Draws) -> Any:
        import pandapower as pp

        if self.coupling != "none":
            jobs_each = 2 if self.coupling == "states" else 1
            return ring_network(draws, self.jobs // jobs_each, CONGESTION[self.coupling])
        mw = np.array([UNIT_MW[draws.below(len(UNIT_MW))] for _ in range(self.jobs)], float)
        if self.objective != "risk":  # risk has an exact table only where many units are alike
            mw = (mw * draws.between(0.7, 1.3, self.jobs)).round()
        net = pp.create_empty_network(add_stdtypes=False)
        pp.create_load(net, pp.create_bus(net, KV), 1.0)
        pp.create_gens(net, [0] * self.jobs, 0.0, min_p_mw=0.0, max_p_mw=mw, slack=np.arange(self.jobs) == 0)
        return net

    def _tables(self, draws: Draws, net: Any) -> dict[str, pd.DataFrame]:
        """The rules are eased until the hidden calendar keeps them. On a copper plate, that sets the net's load too."""
        components = _components(net)
        jobs = self._jobs(draws, components)
        groups = self._groups(net, jobs)
        crew_weeks = sum(map(sum, jobs["sizes"]))
        crew = np.ceil(crew_weeks / WEEKS / self.tightness)
        starts = _hidden_calendar(draws, jobs, groups, crew, _spare_mw(net))

        running = _running(jobs, starts)
        if self.copper_plate:
            _leave_spare(net, most_mw_out=(jobs["mw"].to_numpy() @ running).max())
        crew = max(crew, _crew_used(jobs, starts).max())
        kept_groups = [group for group in groups if running[group].sum(axis=0).max() <= 1]
        exclusions = [" ".join(jobs["job"][group]) for group in kept_groups]
        return {
            "components": components.drop(columns="mw"),
            "jobs": self._jobs_table(draws, jobs, starts),
            "crews": pd.DataFrame({"crew": ["fitters"], "available": crew}),
            "exclusions": pd.DataFrame({"jobs": exclusions, "max_together": 1}),
        }

    def _jobs(self, draws: Draws, components: pd.DataFrame) -> pd.DataFrame:
        """Larger units take longer. `sizes` is the crew in each week of a job, and the largest comes first."""
        jobs = components.iloc[np.arange(self.jobs) % len(components)].reset_index(names="component")
        suffix = np.where(jobs.index < len(components), "", "b")  # of a component's second job
        largest_mw = jobs["mw"].max()
        weeks = [2 + int(3 * mw / largest_mw) + draws.below(3) for mw in jobs["mw"]]
        sizes = []
        for count in weeks:
            drawn = [2 + draws.below(9) for _ in range(count)]
            sizes.append(sorted(drawn, reverse=True))
        return jobs.assign(job=jobs["name"] + suffix, weeks=weeks, sizes=sizes)

    def _groups(self, net: Any, jobs: pd.DataFrame) -> list[list[int]]:
        """Jobs of which only one may run at a time."""
        if self.coupling == "exclusions":
            return _harmful_pairs(net)
        return [list(range(4 * plant, 4 * plant + 4)) for plant in range(self.plants)]

    def _jobs_table(self, draws: Draws, jobs: pd.DataFrame, starts: Ints) -> pd.DataFrame:
        """Each job's window holds its start in the hidden calendar."""
        last_possible = WEEKS - jobs["weeks"].to_numpy()
        drawn = [start - draws.below(self.window) for start in starts]
        earliest = np.clip(drawn, 0, np.maximum(last_possible + 1 - self.window, 0))
        latest = np.minimum(earliest + self.window - 1, last_possible)
        return jobs[["job", "element", "index"]].assign(
            duration_days=7 * jobs["weeks"],
            earliest_start=_dates(earliest),
            latest_start=_dates(latest),
            crew="fitters",
            crew_size=[" ".join(map(str, sizes)) for sizes in jobs["sizes"]],
        )


def _dates(weeks: Ints) -> list[str]:
    return [str(START + datetime.timedelta(weeks=week)) for week in weeks.tolist()]


def _scaled(values: Floats, total: float) -> Floats:
    return (values * total / values.sum()).round(6)


def _spare_mw(net: Any) -> float:
    return float(net.gen["max_p_mw"].max() + round(SPARE_SHARE * net.gen["max_p_mw"].sum()))


def _leave_spare(net: Any, most_mw_out: float) -> None:
    """Scale the load so that the units can meet its peak with that much out, or with the usual spare out."""
    spare_mw = max(_spare_mw(net), most_mw_out)
    peak_mw = net.gen["max_p_mw"].sum() - spare_mw
    net.load["p_mw"] = np.floor(_scaled(net.load["p_mw"].to_numpy(), peak_mw))


def _running(jobs: pd.DataFrame, starts: Ints) -> Bools:
    """Jobs by weeks."""
    weeks = np.arange(WEEKS)
    ends = starts + jobs["weeks"].to_numpy()
    return (weeks >= starts[:, None]) & (weeks < ends[:, None])


def _crew_used(jobs: pd.DataFrame, starts: Ints) -> Ints:
    used = np.zeros(WEEKS, int)
    for start, sizes in zip(starts, jobs["sizes"], strict=True):
        used[start : start + len(sizes)] += sizes
    return used


def _components(net: Any) -> pd.DataFrame:
    """Units of one size fail alike, and larger ones more."""
    largest_mw = net.gen["max_p_mw"].to_numpy().max()
    rows = []
    for k, mw in enumerate(net.gen["max_p_mw"].tolist()):
        failure_rate = round(3 + 5 * mw / largest_mw, 1)
        rows.append(("gen", k, f"G{k + 1}", failure_rate, 60, mw))
    for k, km in enumerate(net.line["length_km"].tolist()):
        failure_rate = round(0.02 * km, 2)
        rows.append(("line", k, f"L{k + 1}", failure_rate, 10, 0.0))
    return pd.DataFrame(rows, columns=["element", "index", "name", "failure_rate_per_year", "repair_hours", "mw"])


def _harmful_pairs(net: Any) -> list[list[int]]:
    """Components that split the grid or overload a line when out together, though neither does alone.

    The units in service share the load by their sizes.
    """
    mw = net.gen["max_p_mw"].to_numpy()
    sites = net.gen["bus"].to_numpy(int)
    load = net.load["p_mw"].to_numpy()
    lines = net.line
    ends = list(zip(lines["from_bus"], lines["to_bus"], strict=True))
    km = lines["length_km"].to_numpy()
    ratings_mw = lines["max_i_ka"].to_numpy() * KV * np.sqrt(3)
    buses = np.eye(len(load))
    incidence = buses[lines["from_bus"]] - buses[lines["to_bus"]]
    components = range(len(mw) + len(km))

    def fails(*out: int) -> bool:
        in_service = ~np.isin(components, out)
        units_in, lines_in = np.split(in_service, [len(mw)])
        is_split = np.linalg.matrix_rank(incidence[lines_in]) < len(buses) - 1
        if is_split:
            return True
        capacity = np.bincount(sites, mw * units_in, len(buses)).astype(float)
        injections = _scaled(capacity, load.sum()) - load
        ends_in = [ends[k] for k in np.flatnonzero(lines_in)]
        flows = flows_mw(ends_in, km[lines_in], injections)
        return bool((flows > ratings_mw[lines_in] + 1e-4).any())

    safe = [k for k in components if not fails(k)]
    return [list(pair) for pair in combinations(safe, 2) if fails(*pair)]


def _hidden_calendar(draws: Draws, jobs: pd.DataFrame, groups: list[list[int]], crew: float, spare_mw: float) -> Ints:
    """The largest jobs first, where they exceed the rules least. It is blind to the load, so it is a poor calendar."""
    mw = jobs["mw"].to_numpy()
    components = jobs["component"].to_numpy()
    starts = np.zeros(len(jobs), int)
    running = np.zeros((len(jobs), WEEKS))
    crew_used = np.zeros(WEEKS)
    for j in sorted(range(len(jobs)), key=lambda j: -sum(jobs["sizes"][j])):
        sizes = np.array(jobs["sizes"][j])
        # A row for each start, with the weeks that the job would then take.
        possible_starts = np.arange(WEEKS + 1 - len(sizes))
        weeks = possible_starts[:, None] + np.arange(len(sizes))
        on_its_component = (components == components[j]) @ running
        excluded_jobs = [k for group in groups if j in group for k in group]
        in_its_groups = running[excluded_jobs].sum(axis=0)
        mw_out = mw @ running

        component_clashes = on_its_component[weeks].sum(axis=1)
        group_clashes = in_its_groups[weeks].sum(axis=1)
        crew_excess = np.maximum(crew_used[weeks] + sizes - crew, 0).max(axis=1)
        mw_excess = np.maximum(mw_out[weeks] + mw[j] - spare_mw, 0).max(axis=1)
        tie_breaks = draws.between(0, 1, len(weeks), digits=6)
        # The last key counts most.
        starts[j] = np.lexsort((tie_breaks, mw_excess, crew_excess, group_clashes, component_clashes))[0]
        taken = weeks[starts[j]]
        running[j, taken] = 1
        crew_used[taken] += sizes
    return starts


# Published results refer to these names, so a recipe never changes.
# Each row is jobs, objective, tightness, window, coupling and plants.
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
