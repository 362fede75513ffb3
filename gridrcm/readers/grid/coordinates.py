"""Where a network's file puts its buses. A bus with no usable point is no error."""

import json
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats


def node_coordinates(net: Any, buses: pd.DataFrame, node_count: int) -> Floats | None:
    """x and y of each node: the mean of its buses, or NaN where none has a point."""
    if "geo" not in net.bus or net.bus["geo"].isna().all():
        return None
    points = bus_points(net).loc[buses["bus"]]
    return points.groupby(buses["node"].to_numpy()).mean().reindex(range(node_count)).to_numpy(float)


def bus_points(net: Any) -> pd.DataFrame:
    """x and y by bus, or NaN."""
    shapes = net.bus.reindex(columns=["geo"])["geo"]
    return pd.DataFrame([_point(geo) for geo in shapes], shapes.index, ["x", "y"])


def _point(geo: Any) -> Floats:
    """A GeoJSON point, or the middle of a busbar given as a line."""
    try:
        shape = json.loads(geo) if isinstance(geo, str) else getattr(geo, "__geo_interface__", geo)
        corners = np.atleast_2d(np.array(shape["coordinates"], float))[:, :2]
        if corners.shape[1:] == (2,) and np.isfinite(corners).all():
            return corners.mean(axis=0)
    except (IndexError, KeyError, OverflowError, RecursionError, TypeError, ValueError):
        pass
    return np.full(2, np.nan)
