"""A seeded family of made-up grids, by size, congestion and tightness of budget, and the named suite of them."""

import atexit
import random
import shutil
import tempfile
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.quiet import quiet_pandapower
from gridrcm.cases.settings import FORMAT, TYPICAL_MONEY
from gridrcm.errors import check_option
from gridrcm.files import staged, write_csv

KV = 230.0
OHMS_PER_KM = 0.4
LEAST_SIZE = 4  # components
MOST_SIZE = 2000
# These are about as in the Roy Billinton Test System, whose costs of lost load and of work are in balance.
UNIT_MW = (10, 40)
LINE_KM = (40, 200)
CAPACITY_OVER_PEAK = 1.3
# A line that carries almost nothing is still built for this share of the mean flow.
LEAST_FLOW_SHARE = 0.5
TODAYS_RATIO = 5  # every fifth job is an overhaul
OVERHAUL_OVER_SERVICE = 2.5  # in the cost of materials

SETTINGS = """\
format = {format}
title = "{title}"
source = "Made by: {command}"
assumed = "the network and all its data are made up."
currency = "{currency}"
lost_load_cost_per_mwh = {lost_load_cost_per_mwh}
labour_cost_per_hour = {labour_cost_per_hour}
ageing = "paper"
planned_outages = "random"
load_profile = "none"
"""


@dataclass(frozen=True)
class Recipe:
    """All that fixes a generated grid: see `generate_case`."""

    size: int
    congestion: float
    budget_share: float | None
    seed: int

    def __post_init__(self) -> None:
        check_option("size", self.size, whole=True, least=LEAST_SIZE, most=MOST_SIZE)
        check_option("congestion", self.congestion, least=0.01, most=1)
        check_option("seed", self.seed, whole=True, least=0)
        if self.budget_share is not None:
            check_option("budget_share", self.budget_share, above=0)

    @property
    def title(self) -> str:
        budget = "no budget" if self.budget_share is None else f"budget share {self.budget_share:g}"
        return f"Generated grid: {self.size} components, congestion {self.congestion:g}, {budget}"

    @property
    def command(self) -> str:
        budget = "" if self.budget_share is None else f" --budget-share {self.budget_share}"
        return (
            f"gridrcm cases generate DIR --size {self.size} --congestion {self.congestion}{budget} --seed {self.seed}"
        )

    def write(self, folder: Path) -> Path:
        import pandapower as pp

        draws = Draws(int(self.seed))
        with staged(folder, overwrite=False) as scratch, quiet_pandapower():
            net = ring_network(draws, int(self.size), self.congestion)
            components = _components(draws, net)
            settings = SETTINGS.format(format=FORMAT, title=self.title, command=self.command, **TYPICAL_MONEY)
            if self.budget_share is not None:
                settings += f"budget = {self.budget_share * _todays_planned_cost(components):.6g}\n"
            (scratch / "network.json").write_text(pp.to_json(net), "utf-8")
            write_csv(components, scratch / "components.csv", float_format="%.6g")
            (scratch / "case.toml").write_text(settings, "utf-8")
        return folder


# Published results refer to these names, so a recipe never changes.
SIZES = (6, 10, 14, 20, 30, 40)
CONGESTIONS = (0.4, 0.9)
BUDGET_SHARES = (None, 0.8, 0.5)
SUITE = {
    f"suite-{seed:02}": Recipe(*levels, seed)
    for seed, levels in enumerate(product(SIZES, CONGESTIONS, BUDGET_SHARES), 1)
}


def temporary_folder() -> Path:
    """It lasts as long as this process."""
    scratch = tempfile.mkdtemp(prefix="gridrcm-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return Path(scratch)


@cache
def suite_folder(name: str) -> Path:
    return SUITE[name].write(temporary_folder() / name)


def generate_case(
    folder: str | Path, *, size: int = 20, congestion: float = 0.5, budget_share: float | None = None, seed: int = 0
) -> Path:
    """Write a made-up grid as a case folder, and return that folder.

    Args:
        folder: Where to write. Files already there are never replaced.
        size: The number of components: half units, half lines. Default: 20.
        congestion: The lines' loading at the peak, from 0.01 to 1, with all in service and each unit at the
            same share of its size. It changes nothing else. Default: 0.5.
        budget_share: The budget, over what today's services and overhauls cost. It changes nothing else.
            Default: no budget.
        seed: The same seed and size give the same grid. Default: 0.

    Example:
        >>> import pandas as pd
        >>> folder = gridrcm.generate_case("made-up", size=8)
        >>> len(pd.read_csv(folder / "components.csv"))
        8
    """
    return Recipe(size, congestion, budget_share, seed).write(Path(folder))


class Draws:
    """Built on `random.random` alone, the one stream that Python keeps the same in every release."""

    def __init__(self, seed: int) -> None:
        self._next = random.Random(seed).random

    def between(self, low: float, high: float, count: int, digits: int = 2) -> Floats:
        return np.array([round(low + (high - low) * self._next(), digits) for _ in range(count)])

    def below(self, end: int) -> int:
        return int(end * self._next())


def _line_ends(draws: Draws, buses: int, lines: int) -> list[tuple[int, int]]:
    """A ring, so that no single outage splits the grid, and then chords."""
    ends = [(bus, (bus + 1) % buses) for bus in range(buses)]
    while len(ends) < lines:
        start = draws.below(buses)
        offset = 1 + draws.below(buses - 1)
        ends.append((start, (start + offset) % buses))
    return ends


def flows_mw(ends: list[tuple[int, int]], lengths_km: Floats, injections_mw: Floats) -> Floats:
    """The size of each line's DC flow, with bus 0 as the reference."""
    buses = np.eye(len(injections_mw))
    incidence = np.array([buses[start] - buses[end] for start, end in ends])[:, 1:]
    weighted = incidence / lengths_km[:, None]
    angles = np.linalg.solve(incidence.T @ weighted, injections_mw[1:])
    return np.abs(weighted @ angles)


def ring_network(draws: Draws, size: int, congestion: float) -> Any:
    import pandapower as pp

    units = size // 2
    lines = size - units
    buses = max(2, round(2 * lines / 3))
    capacity = draws.between(*UNIT_MW, units, digits=0)
    generating_buses = (buses + 1) // 2
    sites = [draws.below(generating_buses) for _ in range(units)]
    shares = draws.between(1, 3, buses)
    load = (shares / shares.sum() * capacity.sum() / CAPACITY_OVER_PEAK).round(1)
    ends = _line_ends(draws, buses, lines)
    lengths = draws.between(*LINE_KM, lines, digits=0)

    # Lines are rated for the peak, with each unit at the same share of its size, and rounded up to 0.1 MW.
    generation = np.bincount(sites, capacity, buses) * load.sum() / capacity.sum()
    flows = flows_mw(ends, lengths, generation - load)
    design_flows = np.maximum(flows, LEAST_FLOW_SHARE * flows.mean())
    ratings_mw = np.ceil(10 * design_flows / congestion + 1e-6) / 10
    ratings_ka = ratings_mw / KV / np.sqrt(3)

    net = pp.create_empty_network(add_stdtypes=False)
    pp.create_buses(net, buses, KV)
    pp.create_loads(net, range(buses), load)
    pp.create_gens(net, sites, 0.0, min_p_mw=0.0, max_p_mw=capacity, slack=np.arange(units) == 0)
    starts, stops = zip(*ends, strict=True)
    pp.create_lines_from_parameters(net, starts, stops, lengths, 0.0, OHMS_PER_KM, 0.0, ratings_ka)
    return net


def _components(draws: Draws, net: Any) -> pd.DataFrame:
    def rows(element: str, letter: str, rate: Floats, repair_hours: Floats, material: Floats) -> pd.DataFrame:
        count = len(rate)
        return pd.DataFrame(
            {
                "element": element,
                "index": range(count),
                "name": [f"{letter}{k + 1}" for k in range(count)],
                "failure_rate_per_year": rate.round(3),
                "repair_hours": repair_hours,
                "c_material_cost": material.round(2),
                "a_material_cost": (OVERHAUL_OVER_SERVICE * material.round(2)).round(3),
                "a_hours": (repair_hours * draws.between(1.2, 1.6, count)).round(),
                "c_hours": (repair_hours * draws.between(0.8, 1.2, count)).round(),
                "beta": draws.between(2, 4, count, 1),
                "current_interval_days": 365,
                "current_cycle_ratio": TODAYS_RATIO,
            }
        )

    mw = net.gen["max_p_mw"].to_numpy()
    unit_rate = draws.between(2, 6, len(mw))
    unit_repair_hours = draws.between(40, 60, len(mw), digits=0)
    unit_material = mw * draws.between(0.5, 1.2, len(mw))
    km = net.line["length_km"].to_numpy()
    line_rate = km * draws.between(0.015, 0.025, len(km), digits=4)
    line_repair_hours = draws.between(8, 15, len(km), digits=0)
    line_material = km * draws.between(0.08, 0.12, len(km), digits=3)
    units = rows("gen", "G", unit_rate, unit_repair_hours, unit_material)
    lines = rows("line", "L", line_rate, line_repair_hours, line_material)
    return pd.concat([units, lines], ignore_index=True)


def _todays_planned_cost(components: pd.DataFrame) -> float:
    """One job a year on each component, of which every fifth is an overhaul."""
    labour_cost = TYPICAL_MONEY["labour_cost_per_hour"]
    overhaul = components["a_material_cost"] + labour_cost * components["a_hours"]
    service = components["c_material_cost"] + labour_cost * components["c_hours"]
    cycle_cost = overhaul + (TODAYS_RATIO - 1) * service
    return float(cycle_cost.sum() / TODAYS_RATIO)
