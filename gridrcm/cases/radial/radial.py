"""Reading a radial case."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrcm.arrays import Ints
from gridrcm.cases.folder import CaseFolder, open_case
from gridrcm.cases.grid.sources import is_network, open_grid
from gridrcm.cases.lives import LIFE_COLUMNS
from gridrcm.cases.radial.from_network import Rates, radial_tables
from gridrcm.cases.radial.tree import Tree, build_tree, nearest_marked
from gridrcm.cases.radial.typhoon_settings import SETTINGS
from gridrcm.cases.renewal import COST_COLUMNS, SETTING_KEYS
from gridrcm.cases.tables import Table, TableSource, choice, integer, label, number, read_table, text
from gridrcm.errors import InputError, listing
from gridrcm.messages import note, warn

SECTION_COLUMNS = [
    label("section"),
    text("feeder"),
    label("from_node"),
    label("to_node"),
    *(number(name, least=0) for name in ("length_km", "failure_rate_per_km_year", "repair_hours", "switching_hours")),
    choice("protection", ("breaker", "fuse", "none")),
    choice("disconnector", ("none", "from", "to", "both")),
    number("pole_span_m", required=False, least=1),
    text("pole_type"),
    number("age_years", required=False, above=0, most=200),
    *(column for column in LIFE_COLUMNS if column.name != "age_years"),
    *COST_COLUMNS,
    *map(text, ("asset", "group")),
    number("hardening_cost", required=False, least=0),
    *(number(name, required=False) for name in ("site_x_km", "site_y_km", "latitude", "longitude")),
]
LOAD_POINT_COLUMNS = [
    label("load_point"),
    label("node"),
    number("average_mw", least=0),
    integer("customers", least=0),
    text("customer_type"),
    *(
        number(name, required=False, least=0)
        for name in ("transformer_failure_rate_per_year", "transformer_repair_hours", "lost_load_cost_per_mwh")
    ),
]


@dataclass(frozen=True)
class Radial:
    case: CaseFolder
    sections: Table
    load_points: Table
    tree: Tree
    load_node: Ints
    ties: Ints  # a pair of nodes a row

    @property
    def has_costs(self) -> bool:
        return bool(self.load_points.frame["lost_load_cost_per_mwh"].notna().all())


def read_radial(source: Any, rates: Rates | None = None) -> Radial:
    rates = rates or Rates()
    if is_network(source):
        opened = open_grid(source)
        case = CaseFolder(
            opened.name,
            {name: [table] for name, table in radial_tables(opened.net, opened.network_source, rates).items()},
        )
    else:
        if any(
            value is not None
            for value in (rates.failure_rate_per_km_year, rates.repair_hours, rates.switching_hours, rates.components)
        ):
            raise InputError(
                "rates and --components are for a pandapower network; a radial case has its own in its tables"
            )
        case = open_case(source, "radial")
    case.settings.check_keys(*SETTINGS, *SETTING_KEYS)
    case.settings.note_assumptions()
    sections = read_table(case.required("sections"), "sections", SECTION_COLUMNS)
    sections.require_unique("section")
    sections.frame["name"] = sections.frame["section"]  # by which a fit finds it, as it does a component
    sections.warn_of_lookalikes("feeder")
    tree = build_tree(sections)
    _name_feeders(sections, tree)
    _describe_supplies(sections, tree)
    load_points = _read_load_points(case.required("load_points"), rates.lost_load_cost_per_mwh)
    load_node = _nodes(
        load_points,
        "node",
        tree,
        lambda row: f"load point {row['load_point']} is unfed: no section reaches node {row['node']}",
    )
    return Radial(case, sections, load_points, tree, load_node, _read_ties(case.optional("ties"), tree))


def _nodes(table: Table, column: str, tree: Tree, cause: Any) -> Ints:
    nodes = np.array([tree.node_of.get(key, -1) for key in table.keys(column)], int)
    table.refuse(nodes < 0, column, cause)
    return nodes


def _name_feeders(sections: Table, tree: Tree) -> None:
    """A blank feeder is that of the section above, or at a supply the section's own name."""
    frame = sections.frame
    is_named = (frame["feeder"] != "").to_numpy() | (tree.parent >= len(frame))
    frame["feeder"] = frame["feeder"].mask(frame["feeder"] == "", frame["section"])
    spelling = frame["feeder"].groupby(np.array(sections.keys("feeder"))).transform("first").to_numpy()
    frame["feeder"] = spelling[
        nearest_marked(tree.parents, tree.order, np.append(is_named, np.ones(len(tree.supplies), bool)))[: len(frame)]
    ]


def _describe_supplies(sections: Table, tree: Tree) -> None:
    frame = sections.frame
    if len(tree.supplies) > 1:
        note(f"No section feeds these nodes, so each is a supply: {listing(tree.supplies)}.")
    exposed = frame[
        (tree.parent >= len(frame)) & (frame["protection"] == "none") & (frame["failure_rate_per_km_year"] > 0)
    ]
    if len(exposed):
        warn(
            f"Section {listing(exposed['section'])} leaves a supply ({listing(exposed['from_node'].unique())}) "
            "with no breaker "
            "or fuse, so a fault on it trips that whole supply. If the node is no supply, check its spelling."
        )


def _read_load_points(source: TableSource, cost_per_mwh: float | None) -> Table:
    table = read_table(source, "load_points", LOAD_POINT_COLUMNS)
    table.require_unique("load_point")
    frame = table.frame
    rate, hours = "transformer_failure_rate_per_year", "transformer_repair_hours"
    table.refuse((frame[rate] > 0) & frame[hours].isna(), hours, "is blank, though the transformer has a failure rate")
    table.refuse((frame[hours] > 0) & frame[rate].isna(), rate, "is blank, though the transformer has a repair time")
    frame[[rate, hours]] = frame[[rate, hours]].fillna(0.0)
    cost = "lost_load_cost_per_mwh"
    if cost_per_mwh is not None:
        frame[cost] = float(cost_per_mwh)
    table.refuse(frame[cost].isna() & frame[cost].notna().any(), cost, "is blank, though other load points have a cost")
    return table


def _read_ties(source: TableSource | None, tree: Tree) -> Ints:
    if source is None:
        return np.zeros((0, 2), int)
    table = read_table(source, "ties", [label("node_a"), label("node_b")], may_be_empty=True)
    ends = [
        _nodes(table, end, tree, lambda row, end=end: f"no section reaches node {row[end]}")
        for end in ("node_a", "node_b")
    ]
    table.refuse(ends[0] == ends[1], "node_b", "is the same node as node_a")
    return np.column_stack(ends)
