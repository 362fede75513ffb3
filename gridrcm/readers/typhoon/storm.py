"""Reading a storm's forecast at landfall, and where each line stands."""

import re
from collections.abc import Sequence

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.numerals import parse_number
from gridrcm.cases.radial.typhoon_settings import Values
from gridrcm.cases.typhoon import AMBIENT_HPA, Forecast
from gridrcm.errors import InputError, check_option
from gridrcm.readers.tables import Table

# The deepest storm on record fell 140 hPa short of ambient.
DEEPEST_DROP_HPA = 200.0


def read_forecast(values: Values) -> Forecast:
    drop = values.get("storm.pressure_drop_hpa")
    if drop > DEEPEST_DROP_HPA:
        hint = (
            f"; for a central pressure of {drop:g} hPa give {AMBIENT_HPA - drop:g}"
            if 800 <= drop <= AMBIENT_HPA
            else ""
        )
        raise InputError(
            f"{values.where('storm.pressure_drop_hpa')}: {drop:g} hPa looks like a central pressure, "
            f"but the pressure drop is {AMBIENT_HPA:g} hPa less that{hint}"
        )
    latitude = values.get("storm.latitude_deg")
    check_latitude(latitude, values.where("storm.latitude_deg"))
    return Forecast(
        drop,
        values.get("storm.heading_deg"),
        values.get("storm.coast_angle_deg"),
        values.get("storm.speed_km_h"),
        latitude,
    )


def check_latitude(latitude: float, where: str) -> None:
    if abs(latitude) > 90:
        raise InputError(f"{where}: a latitude of {latitude:g} is impossible; are latitude and longitude swapped?")


def read_pair(given: str | Sequence[float], flag: str, form: str) -> tuple[float, float]:
    try:
        parts = (
            re.split(r"\s*;\s*" if ";" in given else r"\s*[,，]\s*|\s+", given.strip())
            if isinstance(given, str)
            else given
        )
        first, second = (
            parse_number(part, {"," if "," in part else "."}) if isinstance(part, str) else part for part in parts
        )
    except (ValueError, TypeError):
        raise InputError(f"{flag} must be two numbers, {form}, not '{given}'") from None
    for value in (first, second):
        check_option(flag, value)
    return first, second


def line_sites(
    lines: Table, columns: tuple[str, str], shared: tuple[float | None, float | None], missing: str
) -> Floats:
    """Each line's own place where the table has one, and otherwise the feeder's."""
    own = lines.frame[list(columns)].to_numpy(float)
    for column, blank in zip(columns, np.isnan(own).T, strict=True):
        lines.refuse(blank & ~np.isnan(own).all(axis=1), column, "is blank, though the other coordinate is given")
    sites = np.where(np.isnan(own), np.array(shared, float), own)
    if np.isnan(sites).any():
        raise InputError(missing)
    return sites
