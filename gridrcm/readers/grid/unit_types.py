"""What a unit's `type` in the net says of it. Each reader puts its format's own mark there."""

import pandas as pd

GRID_CONNECTION = "grid connection"
# Whole words. WP and WT are pandapower's, WS and W1 to W4 MATPOWER's, RES SimBench's, and RTPV and CSP RTS-GMLC's.
_WEATHER_DRIVEN = r"(?<![a-z])(?:wind|solar|photovolt|(?:sun|pv|rtpv|csp|wp|wt|ws|w[1-4]|res)(?![a-z]))"


def is_weather_driven(units: pd.DataFrame) -> pd.Series:
    return _types(units).str.contains(_WEATHER_DRIVEN, case=False)


def is_grid_connection(element: str, units: pd.DataFrame) -> pd.Series:
    return (_types(units) == GRID_CONNECTION) | (element == "ext_grid")


def _types(units: pd.DataFrame) -> pd.Series:
    return units.reindex(columns=["type"])["type"].astype(object).fillna("").astype(str)
