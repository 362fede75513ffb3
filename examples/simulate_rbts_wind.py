"""Make the built-in case rbts-wind in a new folder. Its series are SIMULATED, and describe no real place."""

import sys

import numpy as np
import pandapower as pp
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import norm, weibull_min

import gridrcm

WIND_MW, SOLAR_MW = 40, 20
SETTINGS = """\
format = 1
title = "The RBTS with wind, sun and three simulated weather years"
source = "Series: examples/simulate_rbts_wind.py. Grid: Billinton et al., IEEE Trans. Power Systems 4(3), 1989"
assumed = "the hourly series are simulated, not measured. The wind farm, solar plant, zones and derating are made up."
currency = "10⁴ CNY"
lost_load_cost_per_mwh = 0.05
labour_cost_per_hour = 0.012
"""
MODES = """\
mode,components,failure_rate_per_year,repair_hours,mw_out
Towers 1-3,L1 (1-3); L6 (1-3),0.15,16,
Towers 2-4,L2 (2-4); L7 (2-4),0.5,16,
G1 derated,G1,4,45,20
"""
NEW_ROWS = {
    "components.csv": "sgen,0,Wind,2,45,0.01,30,54,45\nsgen,1,Solar,1.5,30,0.005,6,36,24\n",
    "jobs.csv": "Wind,Wind,14\n",
}


def simulate(seed=1):
    rng = np.random.default_rng(seed)
    time = pd.date_range("2021-01-01", "2023-12-31 23:00", freq="h")
    hour, winter = time.hour.to_numpy(), np.cos(2 * np.pi * (time.dayofyear.to_numpy() - 15) / 365)

    def weather(memory_hours):
        """Standard normal, and autocorrelated."""
        kept = np.exp(-1 / memory_hours)
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=len(time)))

    def bump(at, width):
        return np.exp(-(((hour - at) / width) ** 2))

    speed = weibull_min.ppf(norm.cdf(weather(30)), 2) * (8 + 1.2 * winter + 0.6 * bump(15, 4))
    wind = np.clip((speed**3 - 3**3) / (12**3 - 3**3), 0, 1) * (speed < 25)
    height = np.maximum(0.3 - 0.25 * winter + 0.62 * np.cos(2 * np.pi * (hour - 12) / 24), 0)
    sun = np.minimum(height, 1) * (0.25 + 0.75 * norm.cdf(weather(18) + 0.5))
    level = (1 + 0.035 * weather(96)) * np.where(time.dayofweek < 5, 1, 0.88)
    north = (0.62 + 0.2 * bump(10, 3.5) + 0.3 * bump(18, 3)) * (0.87 + 0.13 * winter)
    south = (0.62 + 0.33 * bump(15, 5.5)) * (0.82 + 0.02 * winter + 0.12 * winter**2)
    columns = {
        "load_north": (132 * north * level * (1 + 0.015 * weather(6))).round(),
        "load_south": (104 * south * level * (1 + 0.015 * weather(6))).round(),
        "Wind": (WIND_MW * wind).round(),
        "Solar": (SOLAR_MW * sun).round(),
    }
    return pd.DataFrame(columns, time.rename("time")).astype(int)


def write_case(folder):
    case = gridrcm.export_case("rbts", folder)
    net = pp.from_json(case / "network.json")
    net.bus["zone"] = ["north"] * 3 + ["south"] * 3
    pp.create_sgen(net, 4, 0, name="Wind", type="wind", min_p_mw=0, max_p_mw=WIND_MW)
    pp.create_sgen(net, 5, 0, name="Solar", type="PV", min_p_mw=0, max_p_mw=SOLAR_MW)
    pp.to_json(net, str(case / "network.json"))
    for name, rows in NEW_ROWS.items():
        (case / name).write_text((case / name).read_text("utf-8") + rows, "utf-8")
    (case / "case.toml").write_text(SETTINGS, "utf-8")
    (case / "failure_modes.csv").write_text(MODES, "utf-8")
    simulate().to_csv(case / "profiles.csv", date_format="%Y-%m-%d %H:%M")


if __name__ == "__main__":
    write_case(sys.argv[1] if len(sys.argv) > 1 else "rbts-wind-copy")
