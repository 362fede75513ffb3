"""Fleets whose truth is known. Each gives a case, a simulated log, and the system that costs a plan."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd

import gridrcm
from benchmarks import simulated_rbts
from benchmarks.hazards import simulate_asset
from benchmarks.true_costs import Component, CopperPlate, Season, System
from gridrcm.readers.grid import read_grid
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.prepared import prepare

WEEKS = 52
# The weeks in each season, lightest first. Most work goes into the first few, so those are told apart.
SEASON_WEEKS = (1, 1, 1, 1, 2, 2, 4, 8, 32)


@cache
def season_loads(load_profile):
    """Each season's share of the year, and its hourly loads as shares of the peak."""
    if load_profile == "none":
        return [(1.0, np.ones(168))]
    weeks = read_grid("rbts", load_profile=load_profile).load_curve.hourly.reshape(WEEKS, -1)
    lightest_first = weeks[np.argsort(weeks.max(axis=1), kind="stable")]
    seasons = np.split(lightest_first, np.cumsum(SEASON_WEEKS)[:-1])
    return [(len(season) / WEEKS, season.ravel()) for season in seasons]


def true_components(table, hazards, labour_cost):
    parts = []
    for part, hazard in zip(table.itertuples(), hazards, strict=True):
        hours = np.array([part.a_hours, part.c_hours, part.repair_hours])
        # The table gives only a service's material; the other two are the documented defaults.
        materials = part.c_material_cost * np.array([2.5, 1, 1 / 3])
        parts.append(Component(hazard, tuple(hours), tuple(materials + labour_cost * hours)))
    return parts


class Rbts:
    """The RBTS's 20 assets on their network, in 10⁴ CNY. Only the load shed in each state comes from gridrcm."""

    names = tuple(simulated_rbts.components()["name"])
    labour_cost = 0.012

    def write_case(self, folder):
        return gridrcm.export_case("rbts-records", folder)

    def log(self, seed, truth, years, scatter, copies=1):
        return simulated_rbts.simulate_log(seed, years, copies, truth, scatter)

    def system(self, truth, load_profile, lost_load_cost):
        parts = true_components(simulated_rbts.components(), simulated_rbts.true_hazards(truth), self.labour_cost)
        return System(parts, self.seasons(load_profile), lost_load_cost)

    @staticmethod
    @cache
    def seasons(load_profile):
        seasons = []
        for share, load in season_loads(load_profile):
            hours = WEEKS * 168
            whole_year = np.quantile(load, (np.arange(hours) + 0.5) / hours, method="inverted_cdf")
            with prepare("rbts", None, Clock(600), load_profile=whole_year) as prepared:
                assert tuple(prepared.problem.names) == Rbts.names
                seasons.append(Season(share, prepared.problem.eens))
        return seasons


@dataclass(frozen=True)
class FiveUnits:
    """Five like units at one bus, in EUR, with today's practice. The log starts when they were new."""

    interval_days: int
    cycle_ratio: int

    names = ("G1", "G2", "G3", "G4", "G5")
    unit_mw = np.array([60, 60, 40, 40, 20])
    peak_mw = 170
    labour_cost = 100
    first_day = datetime(2015, 1, 1)
    table = pd.DataFrame(
        {
            "element": "gen",
            "index": range(5),
            "name": names,
            "failure_rate_per_year": 3,
            "repair_hours": 50,
            "c_material_cost": [90_000, 90_000, 60_000, 60_000, 30_000],
            "c_hours": 48,
            "a_hours": 120,
        }
    )

    def write_case(self, folder):
        folder.mkdir()
        (folder / "network.json").write_text(self.network(), encoding="utf-8")
        table = self.table.assign(current_interval_days=self.interval_days, current_cycle_ratio=self.cycle_ratio)
        table.to_csv(folder / "components.csv", index=False)
        settings = f'format = 1\ncurrency = "EUR"\nlabour_cost_per_hour = {self.labour_cost}\n'
        (folder / "case.toml").write_text(settings, encoding="utf-8")
        return folder

    @classmethod
    @cache
    def network(cls):
        net = pp.create_empty_network(add_stdtypes=False)
        bus = pp.create_bus(net, 110)
        pp.create_load(net, bus, cls.peak_mw)
        for mw in cls.unit_mw:
            pp.create_gen(net, bus, 0, max_p_mw=mw)
        return pp.to_json(net)

    def log(self, seed, truth, years, scatter):
        (hazard,) = truth
        rng = np.random.default_rng(seed)
        rows = []
        for name in self.names:
            for event, age in simulate_asset(
                rng, hazard, 0, years, self.interval_days / 365, self.cycle_ratio, scatter
            ):
                rows.append((name, event, self.first_day + timedelta(minutes=int(age * 365 * 1440))))
        log = pd.DataFrame(rows, columns=["asset", "event", "date"]).sort_values("date", kind="stable")
        assets = pd.DataFrame({"asset": self.names, "commissioned": self.first_day, "observed_from": self.first_day})
        assets["observed_to"] = self.first_day + timedelta(days=365 * years)
        return log, assets

    def system(self, truth, load_profile, lost_load_cost):
        parts = true_components(self.table, truth * len(self.names), self.labour_cost)
        loads = season_loads(load_profile)
        seasons = [Season(share, CopperPlate(self.unit_mw, self.peak_mw * load)) for share, load in loads]
        return System(parts, seasons, lost_load_cost)
