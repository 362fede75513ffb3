"""Where and when the energy is lost, and to which failure modes."""

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.grid import Grid
from gridrcm.cases.grid.operation import weather_years
from gridrcm.models.reliability.copper_plate import ENERGY, HOURS
from gridrcm.models.reliability.solved_states import Reliability


def by_bus(grid: Grid, reliability: Reliability, unavailability: Floats) -> pd.DataFrame:
    buses = grid.network.buses
    node = buses["node"].to_numpy()
    load = buses["load_mw"].to_numpy()
    energy, energy_error = reliability.by_node(unavailability, ENERGY)
    hours, hours_error = reliability.by_node(unavailability, HOURS)
    share = np.divide(load, grid.network.load_mw[node], out=np.zeros(len(load)), where=load > 0)
    year_hours = reliability.curve.year_hours
    lole = np.minimum(hours[node], year_hours) * (load > 0)
    return buses.drop(columns="node").assign(
        eens_mwh=energy[node] * share,
        lolp=lole / year_hours,
        lole_hours=lole,
        eens_std_error=energy_error[node] * share,
        lolp_std_error=hours_error[node] * (load > 0) / year_hours,
    )


def by_mode(reliability: Reliability, unavailability: Floats) -> pd.DataFrame | None:
    groups = reliability.groups
    if not groups.modes:
        return None
    gradient, gradient_error = reliability.sensitivities(groups.of_events(unavailability))
    modes = slice(groups.component_count, None)
    # EENS is linear in each probability, so this much would go with the mode.
    eens_mwh = groups.mode_probability * gradient[ENERGY, modes]
    all_eens_mwh = reliability.eens.value(unavailability)
    return pd.DataFrame(
        {
            "mode": [mode.name for mode in groups.modes],
            "probability": groups.mode_probability,
            "eens_mwh": eens_mwh,
            "eens_std_error": groups.mode_probability * gradient_error[ENERGY, modes],
            "share": eens_mwh / (all_eens_mwh or 1),
        }
    )


def by_weather_year(reliability: Reliability, unavailability: Floats) -> pd.DataFrame | None:
    if not reliability.groups.snapshots.has_profiles:
        return None
    curve = reliability.curve
    year = weather_years(curve)
    if not year.any():
        return None
    eens_mwh, error = reliability.by_time(unavailability, year)
    # Those are parts of a mean year, and each weather year is to count its own hours in full.
    to_own_hours = curve.step_hours / curve.hours_each
    first_year = curve.start.year if curve.start else 1
    return pd.DataFrame(
        {
            "year": first_year + np.unique(year),
            "hours": np.bincount(year) * curve.step_hours,
            "eens_mwh": eens_mwh * to_own_hours,
            "eens_std_error": error * to_own_hours,
        }
    )


def by_month_and_hour(reliability: Reliability, unavailability: Floats) -> pd.DataFrame | None:
    curve = reliability.curve
    if not reliability.groups.snapshots.has_profiles or curve.start is None:
        return None
    times = pd.Timestamp(curve.start) + pd.to_timedelta(curve.steps_from_first * curve.step_hours, "h").round("s")
    cells, label = np.unique(24 * times.month + times.hour, return_inverse=True)
    eens, error = reliability.by_time(unavailability, label)
    return pd.DataFrame({"month": cells // 24, "hour": cells % 24, "eens_mwh": eens, "eens_std_error": error})
