"""The sections of a radial case that get a maintenance plan, as a table of components."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.folder import is_case, open_case
from gridrcm.cases.folder_data import CaseFolder
from gridrcm.cases.grid.components import state_guesses
from gridrcm.cases.grid.defaults import assume_default, fill_defaults
from gridrcm.cases.grid.labels import BUS_NAMES, OWN_LABELS, with_own_columns
from gridrcm.cases.grid.sources import is_network
from gridrcm.cases.radial.from_network import Rates
from gridrcm.cases.radial.radial import VOLL, Radial, read_radial
from gridrcm.cases.rows import TableSource
from gridrcm.cases.settings_data import Settings
from gridrcm.cases.tables import Table
from gridrcm.errors import InputError
from gridrcm.messages import assume

ENDS = ["from_node", "to_node"]


@dataclass(frozen=True)
class PlannedSections:
    """It stands where a plan has a Grid. `rows` are the places of the `components` among all sections."""

    radial: Radial
    rows: Ints
    components: Table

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
        """Over the load. None where the case gives no VOLL."""
        if not self.radial.has_costs:
            return None
        points = self.radial.load_points.frame
        if points[VOLL].nunique() == 1 or not points["average_mw"].any():
            return float(points[VOLL].iloc[0])
        return float(np.average(points[VOLL], weights=points["average_mw"]))

    @property
    def relative_voll(self) -> Floats:
        """Each load point's, over the mean."""
        volls = self.radial.load_points.frame[VOLL].to_numpy(float)
        return volls / self.mean_voll if self.mean_voll else np.ones(len(volls))

    def labelled(self, figures: pd.DataFrame) -> pd.DataFrame:
        """A result's table: what names each section, these figures, its nodes, and then the user's own columns."""
        frame = self.components.frame.reset_index(drop=True)
        labels = [label for label in OWN_LABELS if (frame[label] != "").any()]
        as_buses = frame.rename(columns=dict(zip(ENDS, BUS_NAMES, strict=True)))
        table = with_own_columns(frame[["name", "feeder", *labels]].join(figures), as_buses)
        return table.rename(columns=dict(zip(BUS_NAMES, ENDS, strict=True)))


def is_radial_case(source: Any) -> bool:
    if not is_case(source, "sections") or is_network(source):
        return False
    tables = open_case(source, "grid", "radial").tables
    return "sections" in tables and ("load_points" in tables or "components" not in tables)


def read_planned_sections(source: Any, voll: float | None) -> PlannedSections:
    """`voll` overrides every load point's."""
    radial = read_radial(source, Rates(lost_load_cost_per_mwh=voll), others="carry")
    if not radial.has_costs and (assumed := radial.case.settings.number(f"assumed_{VOLL}", least=0)) is not None:
        radial.load_points.frame[VOLL] = assumed
        assume(VOLL, assumed)
    sections = radial.sections
    frame = sections.frame.assign(
        element="section", failure_rate_per_year=radial.failure_rates, has_life=radial.lives.has_life
    )
    is_planned = frame["c_material_cost"].notna()
    if not is_planned.any():
        raise InputError(
            f"{sections.source}: no section has a c_material_cost, so there is nothing to plan. Give c_material_cost, "
            "c_hours and a_hours for each section that is maintained"
        )
    assume("c_material_cost", "blank, so the section keeps its failure rate and gets no plan", (~is_planned).sum())
    table = Table(sections.source, frame[is_planned].copy())
    for column in ("c_hours", "a_hours"):
        table.refuse(table.frame[column].isna(), column, "is blank, and a section with a c_material_cost needs it")
    for column in ("a_material_cost", "repair_material_cost"):
        assume_default(column, table.frame[column][table.frame[column].isna()])
    fill_defaults(table)
    state_guesses(table.frame, maintenance=True)
    return PlannedSections(radial, np.flatnonzero(is_planned), table)
