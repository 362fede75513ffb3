"""A renewal case, from a register, a grid or a feeder, with its lost load priced."""

import datetime
from collections import Counter
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.builtin import KINDS
from gridrcm.cases.folder import CaseFolder
from gridrcm.cases.grid import Grid
from gridrcm.cases.names import name_key
from gridrcm.cases.renewal import Fleet
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, check_option
from gridrcm.messages import assume
from gridrcm.models.feeders import SectionOutages
from gridrcm.readers.folder import is_case, open_case
from gridrcm.readers.grid.sources import is_network
from gridrcm.readers.radial import Rates, read_radial
from gridrcm.readers.renewal import (
    SETTING_KEYS,
    Budget,
    fleet_of,
    open_register,
    read_budgets,
    read_discount_rate,
    read_register,
)
from gridrcm.solvers.reliability.assess import assess
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.renewal.repricing import Costing, FleetOutages
from gridrcm.studies.states import GridOptions, StateSetup
from gridrcm.units import HOURS_PER_YEAR

MAX_YEARS = 50
NO_VOLL = "has no value of lost load; pass --lost-load-cost"


@dataclass(frozen=True)
class RenewalCase:
    """`has_network` is false for a plain register, whose failures lose no load that is counted apart."""

    folder: CaseFolder
    first_year: int
    budgets: Floats
    costing: Costing
    has_network: bool


def read_renewal(
    source: Any,
    deadline: float,
    /,
    *,
    components: TableSource | None = None,
    first_year: int | None = None,
    years: int = 10,
    budget: Budget | None = None,
    discount_rate: float | None = None,
    lost_load_cost: float | None = None,
    **options: Unpack[GridOptions],
) -> RenewalCase:
    check_option("years", years, whole=True, least=1, most=MAX_YEARS)
    check_option("first_year", first_year, whole=True, least=0, most=2200)
    if first_year is None:
        first_year = datetime.date.today().year + 1
        assume("first_year", str(first_year))
    as_of = datetime.date(max(first_year, 1), 1, 1)
    setup = StateSetup.of(options)
    kind = _kind_of(source)
    if kind != "grid":
        _refuse_grid_options(kind, options, components, lost_load_cost)
    if kind == "grid":
        grid = setup.read(source, components, ages_on=lambda _: as_of)
        folder = CaseFolder(grid.name, settings=grid.settings)
        fleet = fleet_of(grid.components, _component_names(grid), grid.components_source, as_of)
    elif kind == "radial":
        folder, fleet, marginal_costs = _feeder(source, as_of, lost_load_cost)
    else:
        folder, fleet = _register(source, as_of)
        marginal_costs = np.zeros(len(fleet))
    rate = read_discount_rate(folder, discount_rate)
    budgets = read_budgets(folder.settings, budget, years)
    outages = None
    if kind == "grid":  # last, as it is slow, and bad settings should be refused first
        marginal_costs, outages = _marginal_outage_costs(grid, fleet, setup, lost_load_cost, deadline)
    costing = Costing.of(fleet, rate, marginal_costs, outages)
    return RenewalCase(folder, first_year, budgets, costing, has_network=kind != "register")


def _kind_of(source: Any) -> str:
    if is_network(source):
        return "grid"
    if not is_case(source, "assets", "sections", "components"):
        return "register"
    case = open_case(source, *set(KINDS.values()))
    if "sections" in case.tables:
        return "radial"
    if "assets" in case.tables and "components" not in case.tables:
        return "register"
    return "grid"


def _refuse_grid_options(kind: str, options: GridOptions, components: TableSource | None, voll: float | None) -> None:
    unused = [name for name in options if name != "seed"]
    if components is not None:
        unused.append("components")
    if kind == "register" and voll is not None:
        unused.append("lost_load_cost")
    if unused:
        raise InputError(f"{unused[0]} applies only to a grid, and this is a {kind} case")


def _component_names(grid: Grid) -> list[str]:
    """A name that several components share also gets its element and index."""
    rows = grid.components.frame.to_dict("records")
    counts = Counter(name_key(_own_name(row)) for row in rows)
    names = []
    for row in rows:
        name = _own_name(row)
        if counts[name_key(name)] > 1:
            name += f" ({row['element']} {row['index']})"
        names.append(name)
    return names


def _own_name(row: dict[str, Any]) -> str:
    name = row["asset"] or row["name"]
    if row["circuit"]:
        return f"{name} circuit {row['circuit']}"
    return name


def _register(source: Any, as_of: datetime.date) -> tuple[CaseFolder, Fleet]:
    folder, table = open_register(source)
    nested_keys = [key for key in folder.settings.values if "." in key]
    folder.settings.check_keys(*SETTING_KEYS, *nested_keys)
    folder.settings.note_assumptions()
    return folder, read_register(table, as_of)


def _feeder(source: Any, as_of: datetime.date, voll: float | None) -> tuple[CaseFolder, Fleet, Floats]:
    """The case, its assets, and the cost of the load that one failure of each loses."""
    radial = read_radial(source, Rates(lost_load_cost_per_mwh=voll))
    if not radial.has_costs:
        raise InputError(f"{radial.case.name}: {NO_VOLL}, or give the load points a lost_load_cost_per_mwh")
    sections = radial.sections
    fleet = fleet_of(sections, sections.frame["section"].tolist(), radial.case.required("sections"), as_of)
    points = radial.load_points.frame
    cost_per_hour = (points["average_mw"] * points["lost_load_cost_per_mwh"]).to_numpy()
    cost_of_a_fault = SectionOutages(radial).of_a_fault(cost_per_hour[:, None]).hours
    return radial.case, fleet, cost_of_a_fault[fleet.rows, 0]


def _marginal_outage_costs(
    grid: Grid, fleet: Fleet, setup: StateSetup, given_voll: float | None, deadline: float
) -> tuple[Floats, FleetOutages | None]:
    """What one failure of each asset loses today. A grid whose states are too many to store is priced only once."""
    voll = grid.settings.number("lost_load_cost_per_mwh", given_voll, least=0)
    if voll is None:
        raise InputError(f"{grid.name}: {NO_VOLL}, or set lost_load_cost_per_mwh in case.toml")
    frame = grid.components.frame
    today = frame["forced_outage_rate"].to_numpy(float)
    repair_hours = frame["repair_hours"].to_numpy(float)[fleet.rows]
    # The states must serve the assets at any age, so each is taken to fail at least once in twenty years.
    aged = today.copy()
    aged[fleet.rows] = np.maximum(today[fleet.rows], 0.05 * repair_hours / HOURS_PER_YEAR)
    with setup.open_workers() as workers, assess(grid, setup, workers, aged) as assessment:
        if assessment.covers is Coverage.DIFFERENCES:
            gradient = assessment.survey(today, deadline).marginal.gradient
            outages = None
        else:
            assessment.solve(np.array([aged, today]), deadline)
            gradient = assessment.eens.gradient(today)
            outages = FleetOutages(assessment.eens, today, repair_hours, voll)
    eens_per_unavailability = np.maximum(np.nan_to_num(gradient[fleet.rows]), 0)
    return voll * eens_per_unavailability * repair_hours / HOURS_PER_YEAR, outages
