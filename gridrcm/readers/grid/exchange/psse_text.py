"""PSS/E's RAW and RAWX text, as tables of named fields."""

import json
import re
from collections import defaultdict
from typing import Any, NamedTuple

from gridrcm.errors import InputError
from gridrcm.readers.grid.exchange.psse_fields import (
    LAYOUTS,
    PLACE,
    SECTIONS,
    SUBSTATION_PARTS,
    Fields,
    Tables,
    field_name,
    layout,
    rows_of,
    typed,
)

VERSIONS = range(32, 36)
LAST_NEEDED_SECTION = "swshunt"
# Their records go on over any number of rows. Only the first, which starts with a name, is read.
OPEN_ENDED = ("impcor", "ntermdc", "gne")
_FIELD = re.compile(r"""\s*(?:'(.*?)'(?=[\s,/]|$)|"(.*?)"(?=[\s,/]|$)|([^\s,/'"][^\s,/]*)|(?=,))\s*,?""")
_NUMBER = re.compile(r"[-+.\d][-+.\dEe]*")


class _Row(NamedTuple):
    place: str
    values: list[str]


class _Rows:
    """The rows that hold data, one at a time."""

    def __init__(self, lines: list[tuple[int, str]], source: str) -> None:
        self.source = source
        self._left = [(number, line) for number, line in reversed(lines) if line.strip()[:1] not in ("", "/")]

    def peek(self) -> str:
        """The next row's first word, or nothing at the end of the file."""
        return re.split(r"[\s,/]", self._left[-1][1].strip())[0].upper() or "," if self._left else ""

    def take(self) -> _Row:
        if not self._left:
            raise InputError(
                f"{self.source}: ends before its last section, with no closing Q; the file seems cut short"
            )
        number, line = self._left.pop()
        return _split(line, f"{self.source}, row {number}")

    def next_record(self) -> _Row | None:
        """A record's first row, or nothing at the end of a section. A Q ends every section."""
        if self.peek() == "Q":
            return None
        row = self.take()
        return None if row.values[0] == "0" and not any(map(_NUMBER.fullmatch, row.values[1:2])) else row


def _split(line: str, place: str) -> _Row:
    """Commas or blanks part the fields, either quote holds a text, and a slash starts a comment."""
    values, position = [], 0
    while found := _FIELD.match(line, position):
        values.append(found[1] or found[2] or found[3] or "")
        position = found.end()
    if line[position:].strip()[:1] not in ("", "/"):
        raise InputError(f"{place}: the quote before {line[position:].strip()[1:21]} is not closed; close it")
    return _Row(place, values)


def raw_tables(text: str, source: str) -> Tables:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not line.lstrip().startswith("@!")]
    start = next((place for place, (_, line) in enumerate(lines) if line.strip()), 0)
    header = _Rows(lines[start : start + 1], source).take()
    version = _version(header)
    tables: Tables = defaultdict(list, caseid=[typed(layout("caseid", version)[0], header.values, header.place)])
    rows = _Rows(lines[start + 3 :], source)  # after two rows of titles
    if version >= 34 and (rows.peek() == "0" or not rows.peek().isdigit()):
        while rows.next_record():  # the solver's settings
            pass
    for table in SECTIONS:
        if not rows.peek() and SECTIONS.index(table) > SECTIONS.index(LAST_NEEDED_SECTION):
            break
        if table != "sysswd" or version >= 34:
            tables[table] = _section(rows, table, version)
    while version >= 34 and rows.peek() and (row := rows.next_record()):
        _add_substation(row, rows, tables)
    return tables


def _version(header: _Row) -> int:
    stated = "".join(header.values[2:3]).partition(".")[0]
    if stated in map(str, VERSIONS):
        return int(stated)
    if not stated.isdigit():
        raise InputError(
            f"{header.place}: the PSS/E RAW version is not stated. The file must start with a row such as "
            "'0, 100.0, 33', with the version third; convert one older than 32 with MATPOWER's psse2mpc"
        )
    other_way = ", or convert it with MATPOWER's psse2mpc" if int(stated) < VERSIONS[0] else ""
    raise InputError(
        f"{header.place}: the PSS/E RAW version is {stated}; "
        f"save the case as a version from {VERSIONS[0]} to {VERSIONS[-1]}{other_way}"
    )


def _section(rows: _Rows, table: str, version: int) -> list[Fields]:
    fields = layout(table, version) if table in LAYOUTS else [[]]
    records: list[Fields] = []
    while row := rows.next_record():
        if table in OPEN_ENDED and records and _NUMBER.fullmatch(row.values[0]):
            continue
        record = typed(fields[0], row.values, row.place) | {PLACE: row.place}
        for further in rows_of(record, fields)[1:]:
            place, values = rows.take()
            record |= typed(further, values, place)
        records.append(record)
    return records


def _add_substation(head: _Row, rows: _Rows, tables: Tables) -> None:
    tables["sub"].append(typed(LAYOUTS["sub"][0].split(), head.values, head.place) | {PLACE: head.place})
    for table in SUBSTATION_PARTS:
        while row := rows.next_record():
            values = [head.values[0], *row.values]
            if table == "subterm":  # its id comes last, after none, one or two other buses
                values = [*values[:-1], "", ""][:6] + values[-1:]
            tables[table].append(typed(LAYOUTS[table][0].split(), values, row.place) | {PLACE: row.place})


def rawx_tables(text: str, source: str) -> Tables:
    try:
        network = json.loads(text)["network"]
        given = {table: _named(network[table]) for table in LAYOUTS if table in network or table in ("caseid", "bus")}
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, row {error.lineno}: is not valid JSON ({error.msg}); correct it") from None
    except RecursionError:
        raise InputError(f"{source}: is nested too deeply to be a PSS/E RAWX file") from None
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        raise InputError(f"{source}: is not a PSS/E RAWX file ({type(error).__name__}: {error})") from None
    tables: Tables = defaultdict(list)
    for table, records in given.items():
        fields = [field for row in layout(table, VERSIONS[-1]) for field in row]
        for number, record in enumerate(records, 1):
            place = f"{source}, {table} row {number}"
            values = [record.get(field_name(field)) for field in fields]
            tables[table].append(typed(fields, values, place) | {PLACE: place})
    if not tables["caseid"]:
        raise InputError(f"{source}: is not a PSS/E RAWX file (its caseid table is empty)")
    return tables


def _named(table: dict[str, Any]) -> list[Fields]:
    """A table of one record, such as caseid, holds it bare."""
    data, names = table["data"], [name.lower().replace("dgenf", "dgenm") for name in table["fields"]]
    return [dict(zip(names, row, strict=False)) for row in (data if not data or isinstance(data[0], list) else [data])]
