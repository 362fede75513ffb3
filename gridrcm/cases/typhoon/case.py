"""Putting a typhoon case together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.radial import Radial
from gridrcm.cases.radial.typhoon_settings import POLE, Values
from gridrcm.cases.tables import Table, TableSource, integer, label, name_key, number, read_table
from gridrcm.cases.typhoon.storm import Forecast, check_latitude, line_sites, read_forecast, read_pair
from gridrcm.cases.typhoon.tracks import Track, read_track
from gridrcm.errors import InputError, unknown
from gridrcm.messages import warn

FORECAST_KEYS = (
    "pressure_drop_hpa",
    "heading_deg",
    "coast_angle_deg",
    "speed_km_h",
    "latitude_deg",
    "site_x_km",
    "site_y_km",
)


@dataclass(frozen=True)
class TyphoonCase:
    """`lines` are the overhead sections, at `line_section` among all. `sites` are in km, or degrees with a track."""

    radial: Radial
    values: Values
    storm: Forecast | Track
    lines: Table
    line_section: Ints
    sites: Floats
    pole_types: pd.DataFrame
    line_type: Ints
    failures_by_age: Table | None


def typhoon_case(
    radial: Radial,
    overrides: Mapping[str, float | None],
    *,
    track: str | Path | None = None,
    storm: str | int | None = None,
    site: str | Sequence[float] | None = None,
    pole_types: TableSource | None = None,
    failures_by_age: TableSource | None = None,
) -> TyphoonCase:
    values, sections = Values(radial.case.settings, overrides), radial.sections
    line_section = np.flatnonzero(sections.frame["pole_span_m"].notna())
    lines = Table(sections.source, sections.frame.iloc[line_section])
    if not len(line_section):
        warn("No section has a pole_span_m, so all are cables and none can fail.")
    moving: Forecast | Track
    if track is None:
        if storm is not None or site is not None:
            raise InputError(
                "--storm and --site go with --track; for a forecast, give the feeder's place with --site-km X,Y"
            )
        moving, shared = read_forecast(values), (values.given("storm.site_x_km"), values.given("storm.site_y_km"))
        missing = (
            "the feeder's place is not given; set storm.site_x_km and storm.site_y_km in case.toml, "
            "or pass --site-km X,Y"
        )
        sites = line_sites(lines, ("site_x_km", "site_y_km"), shared, missing)
    else:
        for key in (key for key in FORECAST_KEYS if overrides.get(f"storm.{key}") is not None):
            raise InputError(f"a track has its own {key}, so that option does not apply")
        sites, moving = _geographic_sites(lines, site), read_track(track, storm)
    types = _read_pole_types(
        pole_types if pole_types is not None else radial.case.optional("pole_types"), lines, values
    )
    ages = failures_by_age if failures_by_age is not None else radial.case.optional("failures_by_age")
    return TyphoonCase(
        radial, values, moving, lines, line_section, sites, *types, None if ages is None else _read_ages(ages)
    )


def _geographic_sites(lines: Table, site: str | Sequence[float] | None) -> Floats:
    shared: tuple[float | None, float | None] = (None, None)
    if site is not None:
        shared = latitude, longitude = read_pair(site, "--site", "LAT,LON")
        check_latitude(latitude, "--site")
        if not -180 <= longitude <= 360:
            raise InputError(f"--site: a longitude of {longitude:g} is impossible")
    lines.refuse(lines.frame["latitude"].abs() > 90, "latitude", "is impossible; are latitude and longitude swapped?")
    return line_sites(lines, ("latitude", "longitude"), shared, "a track needs the feeder's place: pass --site LAT,LON")


def _read_pole_types(source: TableSource | None, lines: Table, values: Values) -> tuple[pd.DataFrame, Ints]:
    """The types in use, and each line's. A blank is filled from case.toml, or else assumed."""
    listed = pd.DataFrame(columns=["pole_type", *POLE])
    if source is not None:
        table = read_table(
            source,
            "pole_types",
            [label("pole_type"), *(number(name, required=False, **s.limits) for name, s in POLE.items())],
        )
        table.require_unique("pole_type")
        listed = table.frame
    known = {name_key(row["pole_type"]): row for row in listed.to_dict("records")} | {"": {"pole_type": "default"}}
    keys = lines.keys("pole_type")
    lines.refuse(
        [key not in known for key in keys],
        "pole_type",
        lambda row: unknown("pole type", row["pole_type"], listed["pole_type"]),
    )
    line_type, used = pd.factorize(np.array(keys, object))
    rows = [
        known[key] | {name: values.get(f"pole.{name}") for name in POLE if pd.isna(known[key].get(name))}
        for key in used
    ]
    return pd.DataFrame(rows, columns=["pole_type", *POLE]), line_type


def _read_ages(source: TableSource) -> Table:
    table = read_table(
        source,
        "failures_by_age",
        [
            number("age_years", above=0, most=200),
            number("failures", least=0),
            integer("poles", required=False, above=0),
        ],
    )
    table.require_unique("age_years")
    poles = table.frame["poles"]
    table.refuse(poles.isna() & poles.notna().any(), "poles", "is blank, though other ages have a count")
    return table
