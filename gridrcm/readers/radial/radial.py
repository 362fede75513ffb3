"""Reading a radial case."""

import json
from functools import partial
from typing import Any

import numpy as np

from gridrcm.arrays import Ints
from gridrcm.cases.folder import CaseFolder
from gridrcm.cases.names import name_key
from gridrcm.cases.radial import typhoon_settings
from gridrcm.cases.radial.radial import MOMENTARY_MINUTES, VOLL, Radial
from gridrcm.cases.radial.tree import Tree, nearest_marked
from gridrcm.cases.rows import TableSource
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError, closest, listing
from gridrcm.messages import assume, note, warn
from gridrcm.readers import record_vocabulary, renewal
from gridrcm.readers.folder import open_case
from gridrcm.readers.grid.sources import is_network, open_grid
from gridrcm.readers.lives import read_lives
from gridrcm.readers.radial.from_network import Rates, radial_tables
from gridrcm.readers.radial.sections import read_sections
from gridrcm.readers.radial.tree import build_tree
from gridrcm.readers.tables import Table, integer, label, number, read_table, text
from gridrcm.readers.tables.layout import Others

OUTSIDE_SUPPLIES = "outside_supplies"
SETTING_KEYS = (
    VOLL,
    f"assumed_{VOLL}",
    "labour_cost_per_hour",
    "budget",
    "ageing",
    "max_step",
    "caution",
    "current_interval_days",
    "current_cycle_ratio",
    "recovery_scale",
    "hazard_factors",
    "age_factors",
    "momentary_minutes",
    OUTSIDE_SUPPLIES,
    "assumed_network",
    "timezone",
    *typhoon_settings.SETTINGS,
    *renewal.SETTING_KEYS,
    *record_vocabulary.SETTING_KEYS,
)
LOAD_POINT_COLUMNS = [
    label("load_point"),
    label("node"),
    number("average_mw", least=0),
    integer("customers", least=0),
    text("customer_type"),
    *(
        number(name, required=False, least=0)
        for name in ("transformer_failure_rate_per_year", "transformer_repair_hours", VOLL)
    ),
]


def read_radial(source: Any, rates: Rates | None = None, *, others: Others = "report") -> Radial:
    """`others` says what becomes of the user's own columns in the sections table."""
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
    settings = case.settings
    settings.check_keys(*SETTING_KEYS)
    settings.note_assumptions()
    for stated in filter(None, settings.words("assumed_network")):
        assume("network", stated)
    sections = read_sections(case, others)
    tree = build_tree(sections)
    _name_feeders(sections, tree)
    _describe_supplies(sections, tree)
    load_points = _read_load_points(case.required("load_points"), rates.lost_load_cost_per_mwh, settings)
    load_node = _nodes(
        load_points,
        "node",
        tree,
        lambda row: f"load point {row['load_point']} is unfed: no section reaches node {row['node']}",
    )
    tree = _with_outside_supplies(tree, settings)
    ties = _read_ties(case.optional("ties"), tree, sections, settings)
    minutes = settings.number("momentary_minutes", least=0)
    if minutes is None:
        minutes = MOMENTARY_MINUTES
    find_lives = partial(read_lives, sections, None, None)
    return Radial(case, sections, load_points, tree, load_node, ties, find_lives, minutes)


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
    may_fail = (frame["failure_rate_per_year"] > 0) | frame["life_beta"].notna()
    exposed = frame[(tree.parent >= len(frame)) & (frame["protection"] == "none") & may_fail]
    if len(exposed):
        warn(
            f"Section {listing(exposed['section'])} leaves a supply ({listing(exposed['from_node'].unique())}) "
            "with no breaker "
            "or fuse, so a fault on it trips that whole supply. If the node is no supply, check its spelling."
        )


def _read_load_points(source: TableSource, cost_per_mwh: float | None, settings: Settings) -> Table:
    """`cost_per_mwh` overrides each load point's own VOLL, and the case's fills in a blank one."""
    table = read_table(source, "load_points", LOAD_POINT_COLUMNS)
    table.require_unique("load_point")
    frame = table.frame
    rate, hours = "transformer_failure_rate_per_year", "transformer_repair_hours"
    table.refuse((frame[rate] > 0) & frame[hours].isna(), hours, "is blank, though the transformer has a failure rate")
    table.refuse((frame[hours] > 0) & frame[rate].isna(), rate, "is blank, though the transformer has a repair time")
    frame[[rate, hours]] = frame[[rate, hours]].fillna(0.0)
    if cost_per_mwh is not None:
        frame[VOLL] = float(cost_per_mwh)
    elif (stated := settings.number(VOLL, least=0)) is not None:
        frame[VOLL] = frame[VOLL].fillna(stated)
    table.refuse(frame[VOLL].isna() & frame[VOLL].notna().any(), VOLL, "is blank, though other load points have a cost")
    return table


def _with_outside_supplies(tree: Tree, settings: Settings) -> Tree:
    for name in filter(None, settings.words(OUTSIDE_SUPPLIES)):
        node = tree.node_of.get(name_key(name))
        if node is None:
            tree = tree.with_supply(name)
        elif node < len(tree.parent):
            raise InputError(f"{settings.source}, key '{OUTSIDE_SUPPLIES}': a section feeds {name}, so it is no supply")
    return tree


def _read_ties(source: TableSource | None, tree: Tree, sections: Table, settings: Settings) -> Ints:
    if source is None:
        return np.zeros((0, 2), int)
    ends = ["node_a", "node_b"]
    table = read_table(source, "ties", list(map(label, ends)), may_be_empty=True)
    strangers = [name for name in table.frame[ends].to_numpy().ravel() if name_key(name) not in tree.node_of]

    def unreached(name: str) -> str:
        """Only the user can tell another substation from a slip of the pen."""
        guess = closest(name, {*sections.frame["to_node"], *tree.supplies}, cutoff=0.8)
        supplies = dict.fromkeys([*filter(None, settings.words(OUTSIDE_SUPPLIES)), *strangers])
        return (
            f"no section reaches node {name}. {f'Did you mean {guess}?' if guess else 'Check its spelling.'} "
            f"If it is a supply outside the case, put this line at the top of case.toml: "
            f"{OUTSIDE_SUPPLIES} = {json.dumps(list(supplies), ensure_ascii=False)}"
        )

    nodes = [_nodes(table, end, tree, lambda row, end=end: unreached(row[end])) for end in ends]
    table.refuse(nodes[0] == nodes[1], "node_b", "is the same node as node_a")
    return np.column_stack(nodes)
