"""The sections of a radial case that get a maintenance plan, as a table of components."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.folder import CaseFolder
from gridrcm.cases.grid.labels import BUS_NAMES, stated_labels, with_own_columns
from gridrcm.cases.radial.radial import VOLL, Radial
from gridrcm.cases.rows import Rows, TableSource
from gridrcm.cases.settings import Settings

ENDS = ["from_node", "to_node"]


@dataclass(frozen=True)
class PlannedSections:
    """A plan uses it in the place of a Grid. `rows` are the places of the `components` among all sections."""

    radial: Radial
    rows: Ints
    components: Rows

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def folder(self) -> CaseFolder:
        return self.radial.case

    @property
    def settings(self) -> Settings:
        return self.folder.settings

    @property
    def components_source(self) -> TableSource:
        return self.folder.required("sections")

    @property
    def mean_voll(self) -> float | None:
        """Weighted by the load. None where the case gives no VOLL."""
        if not self.radial.has_costs:
            return None
        points = self.radial.load_points.frame
        if points[VOLL].nunique() == 1 or not points["average_mw"].any():
            return float(points[VOLL].iloc[0])
        return float(np.average(points[VOLL], weights=points["average_mw"]))

    @property
    def relative_voll(self) -> Floats:
        """Each load point's VOLL, divided by the mean."""
        volls = self.radial.load_points.frame[VOLL].to_numpy(float)
        if not self.mean_voll:
            return np.ones(len(volls))
        return volls / self.mean_voll

    def labelled(self, figures: pd.DataFrame) -> pd.DataFrame:
        """A result's table: what names each section, these figures, its nodes, and then the user's own columns."""
        frame = self.components.frame.reset_index(drop=True)
        labels = stated_labels(frame)
        as_buses = frame.rename(columns=dict(zip(ENDS, BUS_NAMES, strict=True)))
        table = with_own_columns(frame[["name", "feeder", *labels]].join(figures), as_buses)
        return table.rename(columns=dict(zip(BUS_NAMES, ENDS, strict=True)))
