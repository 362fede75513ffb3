"""Reading a radial case for a plan: which sections are maintained, and at what cost."""

from typing import Any

import numpy as np

from gridrcm.cases.radial.planned import PlannedSections
from gridrcm.cases.radial.radial import VOLL
from gridrcm.errors import InputError
from gridrcm.messages import assume
from gridrcm.readers.folder import is_case, open_case
from gridrcm.readers.grid.components import state_guesses
from gridrcm.readers.grid.defaults import assume_default, fill_defaults
from gridrcm.readers.grid.sources import is_network
from gridrcm.readers.radial.from_network import Rates
from gridrcm.readers.radial.radial import read_radial
from gridrcm.readers.tables import Table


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
