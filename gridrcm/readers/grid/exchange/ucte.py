"""A UCTE-DEF file's records, by its fixed columns."""

import math
import string
from collections.abc import Iterator

from gridrcm.errors import InputError, listing
from gridrcm.messages import assume
from gridrcm.readers.grid.exchange.records import Kind, Model, Record, by_id, first_free, repeated_ids

NODE, NODE_TYPE = slice(0, 8), slice(24, 25)
LOAD, REACTIVE_LOAD, OUTPUT, REACTIVE_OUTPUT, MOST_OUTPUT = (slice(start, start + 7) for start in (33, 41, 49, 57, 73))
HOLDS_VOLTAGE, SLACK = (2, 3), 3  # node types
BRANCH, SECOND_NODE, STATUS = slice(0, 19), slice(9, 17), slice(20, 21)
BRANCH_NUMBERS = {
    "L": (slice(22, 28), slice(29, 35), slice(36, 44), slice(45, 51)),
    "T": (slice(22, 27), slice(28, 33), slice(34, 39), slice(40, 46), slice(47, 53), slice(70, 76)),
}
COUPLER, OUT_OF_SERVICE = (2, 7), (7, 8, 9)  # statuses
ORDER_CODES = string.digits[1:] + string.ascii_uppercase


def read_ucte(text: str, source: str) -> Model:
    rows = text.split("\n")
    blocks = list(_blocks(rows))
    taken = {rows[number][BRANCH] for number, block in blocks if block in BRANCH_NUMBERS}
    records: list[Record] = []
    nodes, branches, changes = set(), set(), []
    for number, block in blocks:
        row, place = rows[number].ljust(80), f"{source}, row {number + 1}"
        if block in ("N", "Z"):
            if row[NODE] in nodes:
                raise InputError(f"{place}: the node {row[NODE]} occurs twice; delete one, or give it another code")
            nodes.add(row[NODE])
            records += _node(row, place)
        elif block in BRANCH_NUMBERS:
            for node in {row[NODE], row[SECOND_NODE]} - nodes:
                raise InputError(f"{place}: there is no node '{node}'; correct it, or add the node")
            if row[BRANCH] in branches:  # pypowsybl would keep only the last
                if not (free := first_free((row[BRANCH][:-1] + code for code in ORDER_CODES), taken)):
                    raise InputError(f"{place}: {row[BRANCH]} occurs twice, and no order code is free; delete one")
                row = rows[number] = free + rows[number][BRANCH.stop :]
                taken.add(free)
                changes.append(f"{free} (row {number + 1})")
            branches.add(row[BRANCH])
            status, *_ = (_number(row, columns, place) for columns in (STATUS, *BRANCH_NUMBERS[block]))
            if status not in COUPLER:
                records.append(Record(Kind.BRANCH, row[BRANCH], row[BRANCH], status not in OUT_OF_SERVICE))
    if changes:
        assume("network", repeated_ids(listing(changes)))
    return Model(".uct", ["\n".join(rows).encode()], by_id(records))


def _blocks(rows: list[str]) -> Iterator[tuple[int, str]]:
    """The number of each row of data, with its block's letters."""
    block = ""
    for number, row in enumerate(rows):
        if row.startswith("##"):
            block = "TT" if row.startswith("##TT") else row[2:3]
        elif row.strip():
            yield number, block


def _number(row: str, columns: slice, place: str) -> float:
    try:
        return float(row[columns]) if row[columns].strip() else math.nan
    except ValueError:
        raise InputError(
            f"{place}: columns {columns.start + 1} to {columns.stop} hold '{row[columns].strip()}', and must hold a "
            "number. UCTE-DEF has fixed columns, so line the row up with blanks"
        ) from None


def _node(row: str, place: str) -> Iterator[Record]:
    """Generation is negative."""
    node, node_type, capacity = row[NODE], _number(row, NODE_TYPE, place), 0 - _number(row, MOST_OUTPUT, place)
    powers = (_number(row, columns, place) for columns in (LOAD, REACTIVE_LOAD, OUTPUT, REACTIVE_OUTPUT))
    load, reactive_load, output, reactive_output = (0.0 if math.isnan(power) else power for power in powers)
    if node.startswith("X"):
        if load + output:
            yield Record(Kind.EXCHANGE, f"{node}_exchange", f"exchange at {node}", mw=load + output, places=(node,))
        return
    yield Record(Kind.BUS, node, node)
    if load or reactive_load:
        yield Record(Kind.LOAD, f"{node}_load", f"{node}_load", mw=load)
    if output or reactive_output or capacity > 0 or node_type in HOLDS_VOLTAGE:
        key, mw = f"{node}_generator", capacity if capacity >= 0 else math.nan
        yield Record(Kind.UNIT, key, key, mw=mw, output_mw=-output, is_slack=node_type == SLACK, places=(node,))
