"""Putting a typhoon case together."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.names import name_key
from gridrcm.cases.radial import Radial
from gridrcm.cases.radial.typhoon_settings import POLE, Values
from gridrcm.cases.rows import TableSource
from gridrcm.cases.typhoon import Forecast, Track, TyphoonCase
from gridrcm.errors import InputError, unknown
from gridrcm.messages import assume, warn
from gridrcm.readers.tables import Table, integer, label, number, read_table
from gridrcm.readers.typhoon.storm import check_latitude, line_sites, read_forecast, read_pair
from gridrcm.readers.typhoon.tracks import read_track

FORECAST_KEYS = (
    "pressure_drop_hpa",
    "heading_deg",
    "coast_angle_deg",
    "speed_km_h",
    "latitude_deg",
    "site_x_km",
    "site_y_km",
)
NO_SITE = "the feeder's place is not given; set storm.site_x_km and storm.site_y_km in case.toml, or pass --site-km X,Y"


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
    if track is None and (storm is not None or site is not None):
        raise InputError(
            "--storm and --site go with --track; for a forecast, give the feeder's place with --site-km X,Y"
        )
    _require_inputs(lines, values, is_forecast=track is None)
    cables = Table(sections.source, sections.frame[sections.frame["pole_span_m"].isna()])
    cables.refuse(cables.frame["pole_type"] != "", "pole_span_m", "is blank, though the section has a pole_type")
    assume("pole.pole_span_m", "blank, so the section is a cable and cannot fail", len(cables.frame))
    moving: Forecast | Track
    if track is None:
        moving, shared = read_forecast(values), (values.given("storm.site_x_km"), values.given("storm.site_y_km"))
        sites = line_sites(lines, ("site_x_km", "site_y_km"), shared, NO_SITE)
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


def _require_inputs(lines: Table, values: Values, *, is_forecast: bool) -> None:
    """Name at once all that the study cannot do without."""
    missing = []
    if lines.frame.empty:
        missing.append(
            f"{lines.source}: no section has a pole_span_m, so nothing says which lines are overhead; in a radial "
            "case's sections table, give each overhead section's metres between poles in that column"
        )
    if is_forecast:
        for key, flag in (("pressure_drop_hpa", "--pressure-drop, or --track"), ("heading_deg", "--heading")):
            if values.given(f"storm.{key}") is None:
                missing.append(f"storm.{key} is not given; set it in case.toml, or pass {flag}")
        if values.given("storm.site_x_km") is None and lines.frame["site_x_km"].isna().all():
            missing.append(NO_SITE)
    if missing:
        raise InputError("\n".join(missing))


def _geographic_sites(lines: Table, site: str | Sequence[float] | None) -> Floats:
    shared: tuple[float | None, float | None] = (None, None)
    if site is not None:
        shared = latitude, longitude = read_pair(site, "--site", "LAT,LON")
        check_latitude(latitude, "--site")
        if not -180 <= longitude <= 360:
            raise InputError(f"--site: a longitude of {longitude:g} is impossible")
        if lines.frame["latitude"].notna().all():
            warn(
                f"--site is not used, since {lines.source} gives every overhead section its own latitude and "
                "longitude. To move the feeder, clear those columns."
            )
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
    kinds = pd.MultiIndex.from_arrays([keys, lines.frame["pole_span_m"]])
    line_kind, used = kinds.factorize()
    poles = pd.DataFrame([_pole(known[key], span_m, values) for key, span_m in used], columns=["pole_type", *POLE])
    # Where the wind span is stated, sections with different spans share one pole.
    kind_type = poles.groupby(["pole_type", "wind_span_m"], sort=False).ngroup().to_numpy()
    return poles.drop_duplicates(["pole_type", "wind_span_m"], ignore_index=True), kind_type[line_kind]


def _pole(listed: Mapping[str, Any], pole_span_m: float, values: Values) -> dict[str, Any]:
    """A pole carries half of the span on either side, so its wind span is its section's unless one is stated."""
    pole = dict(listed)
    for name in POLE:
        if pd.notna(pole.get(name)):
            continue
        if name == "wind_span_m" and values.given("pole.wind_span_m") is None:
            pole[name] = pole_span_m
        else:
            pole[name] = values.get(f"pole.{name}")
    return pole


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
