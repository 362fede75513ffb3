"""A PSS/E case's records, and a plain copy of them in RAW 35, which is all that pypowsybl is given."""

from collections.abc import Container, Iterator
from itertools import count

from gridrcm.errors import InputError, listing
from gridrcm.messages import assume
from gridrcm.readers.grid.converted import PLACEHOLDER_MVA, SHORT_TERM_ONLY
from gridrcm.readers.grid.exchange.psse_fields import (
    PLACE,
    RATES,
    SECTIONS,
    SUBSTATION_PARTS,
    Fields,
    Tables,
    field_name,
    layout,
    rows_of,
)
from gridrcm.readers.grid.exchange.psse_text import raw_tables, rawx_tables
from gridrcm.readers.grid.exchange.records import Kind, Model, Record, SystemSwitch, by_id, first_free, repeated_ids

SWING, ISOLATED = 3, 4  # bus types
RENEWABLE_MODES = (1, 2, 3)  # of WMOD
OPEN_WINDING = {2: "2", 3: "3", 4: "1"}  # by a transformer's status
# For each table: the field that tells records at the same buses apart, and the id that pypowsybl gives.
IDS = {
    "load": ("loadid", "B{ibus}-L{loadid}"),
    "fixshunt": ("shntid", "B{ibus}-SH{shntid}"),
    "generator": ("machid", "B{ibus}-G{machid}"),
    "acline": ("ckt", "L-{ibus}-{jbus}-{ckt}"),
    "transformer": ("ckt", "T-{ibus}-{jbus}-{ckt}"),
    "twotermdc": ("name", "TwoTerminalDc-{name}"),
    "vscdc": ("name", "VscDcTransmissionLine-{name}"),
}
BUS_FIELDS = ("ibus", "jbus", "kbus", "ipr", "ipi", "ibus1", "ibus2")
NOT_MODELLED = {
    "ntermdc": "multi-terminal DC lines",
    "facts": "FACTS devices",
    "gne": "GNE devices",
    "indmach": "induction machines",
}
END = "0 /"


def read_psse(text: str, source: str) -> Model:
    tables = rawx_tables(text, source) if text.lstrip().startswith("{") else raw_tables(text, source)
    if tables["impcor"]:
        assume("network", "each transformer has its stated reactance, with no impedance correction")
    buses = _checked_buses(tables)
    _fill_defaults(tables, buses)
    _make_ids_unique(tables)
    _fill_first_rates(tables)
    switches = [SystemSwitch(row["ibus"], row["jbus"], row["rate1"], row["stat"] != 0) for row in tables["sysswd"]]
    zones = {number: (bus["area"], bus["zone"]) for number, bus in buses.items()}
    return Model(".raw", [_as_raw_35(tables, ("bus", *IDS)).encode()], by_id(_records(tables, buses)), switches, zones)


def _checked_buses(tables: Tables) -> dict[int, Fields]:
    """The buses by number, once every record is known to end at them."""
    buses: dict[int, Fields] = {}
    for bus in tables["bus"]:
        if buses.setdefault(bus["ibus"], bus) is not bus:
            raise InputError(f"{bus[PLACE]}: bus {bus['ibus']} occurs twice; delete one, or give it another number")
        if not 1 <= bus["ide"] <= ISOLATED:
            raise InputError(f"{bus[PLACE]}: IDE is {bus['ide']}, and must be a bus type from 1 to 4")
    advice = "IC = 1 marks a file of changes, so give the whole case" if tables["caseid"][0]["ic"] else "correct it"
    for table in (*IDS, "sysswd"):
        for row in tables[table]:
            for field in _ends(row):
                row[field] = abs(row[field])  # a minus marks the metered end
                if row[field] not in buses:
                    raise InputError(f"{row[PLACE]}: there is no bus {row[field]}; {advice}")
            if row.get("stat", 0) not in range(5 if row.get("kbus") else 2):
                raise InputError(f"{row[PLACE]}: the status is {row['stat']}; write 1 for in service, or 0 for out")
    return buses


def _ends(row: Fields) -> list[str]:
    return [field for field in BUS_FIELDS if field in row and (field != "kbus" or row[field])]


def _fill_defaults(tables: Tables, buses: dict[int, Fields]) -> None:
    """These depend on other fields. With CW = 2 a winding's ratio is in kV."""
    for row in tables["acline"]:
        row.setdefault("name", f"{buses[row['ibus']]['name']}_{buses[row['jbus']]['name']}_{row['ckt']}")
    for row in tables["transformer"]:
        for base in ("sbase1_2", "sbase2_3", "sbase3_1"):
            row[base] = row[base] or tables["caseid"][0]["sbase"]
        for winding, end in enumerate(_ends(row), 1):
            row[f"windv{winding}"] = row[f"windv{winding}"] or (buses[row[end]]["baskv"] if row["cw"] == 2 else 1.0)


def _fill_first_rates(tables: Tables) -> None:
    """pypowsybl reads only rate A. Where that is 0, the lowest of the other rates takes its place."""
    filled = []
    for table, prefixes in (("acline", [""]), ("sysswd", [""]), ("transformer", ["wdg1", "wdg2", "wdg3"])):
        for row in tables[table]:
            for prefix in prefixes if row.get("kbus") else prefixes[:1]:
                rates = (row.get(f"{prefix}rate{number}", 0) for number in RATES)
                stated = [rate for rate in rates if rate > 0 and rate != PLACEHOLDER_MVA]
                if stated and row[f"{prefix}rate1"] == 0:
                    row[f"{prefix}rate1"] = min(stated)
                    if row["stat"] and table in IDS:
                        filled.append(_id(table, row))
    if filled:
        assume("network", f"{listing(dict.fromkeys(filled))} {SHORT_TERM_ONLY}")


def _id(table: str, row: Fields) -> str:
    return ("T-{ibus}-{jbus}-{kbus}-{ckt}" if row.get("kbus") else IDS[table][1]).format_map(row)


def _make_ids_unique(tables: Tables) -> None:
    """pypowsybl keeps only one of the records that share an id."""
    changes = []
    for table, (field, _) in IDS.items():
        seen: set[str] = set()
        for row in tables[table]:
            if (given := _id(table, row)) in seen:
                free = first_free((f"{given}#{number}" for number in count(2)), seen)
                row[field] += free.removeprefix(given)
                changes.append(f"{free} ({row[PLACE].rpartition(', ')[2]})")
            seen.add(_id(table, row))
    if changes:
        assume("network", repeated_ids(listing(changes)))


def _records(tables: Tables, buses: dict[int, Fields]) -> Iterator[Record]:
    for number, bus in buses.items():
        yield Record(Kind.BUS, f"B{number}", f"bus {number}", bus["ide"] != ISOLATED)
    for table in IDS:
        for row in tables[table]:
            yield from _equipment(table, row, [buses[row[end]]["ide"] for end in _ends(row)])
    for table, devices in NOT_MODELLED.items():
        for number, row in enumerate(tables[table]):
            is_on = all(row.get(status, 1) for status in ("stat", "mdc", "mode"))
            name = row.get("name") or f"{row[PLACE].rpartition(', ')[2]}"
            obstacle = f"{devices} are not modelled, nor any active power that they carry or use"
            yield Record(Kind.OTHER, f"{table} {number}", name, is_on, obstacle=obstacle)


def _equipment(table: str, row: Fields, bus_types: list[int]) -> Iterator[Record]:
    key, status = _id(table, row), row.get("stat", row.get("mdc"))
    is_on = status != 0 and ISOLATED not in bus_types
    if table == "load":
        yield Record(Kind.LOAD, key, key, is_on, row["pl"] + row["ip"] + row["yp"])
        if row["dgenp"]:
            is_on = is_on and row["dgenm"] != 0
            yield Record(Kind.DISTRIBUTED, f"{key}-DG", f"generation at {key}", is_on, row["dgenp"], places=(key,))
    elif table == "fixshunt":
        if row["gl"]:
            yield Record(Kind.SHUNT, key, key, is_on, row["gl"])
    elif table == "generator":
        is_slack = bus_types == [SWING]
        unit_type = "wind or solar" if row["wmod"] in RENEWABLE_MODES else ""
        yield Record(Kind.UNIT, key, key, is_on, row["pt"], row["pg"], row["mbase"], is_slack, unit_type)
    elif row.get("kbus"):
        dead = {str(winding) for winding, bus_type in enumerate(bus_types, 1) if bus_type == ISOLATED}
        opened = "".join(sorted(dead | set(OPEN_WINDING.get(row["stat"], ""))))
        second = tuple(row[f"wdg{winding}rate2"] for winding in "123")
        yield Record(Kind.BRANCH, key, key, status != 0 and len(opened) < 2, emergency_mva=second, open_windings=opened)
    elif "mdc" in row:
        yield Record(Kind.DC_LINK, key, key, is_on)
    else:
        yield Record(Kind.BRANCH, key, key, is_on, emergency_mva=(row["rate2" if table == "acline" else "wdg1rate2"],))


def _as_raw_35(tables: Tables, wanted: Container[str]) -> str:
    rows = [f"0,{tables['caseid'][0]['sbase']},35,0,0,50", "copy", "copy", END]
    for table in SECTIONS:
        if table in wanted:
            fields = layout(table, 35)
            rows += [_row(row, record) for record in tables[table] for row in rows_of(record, fields)]
        rows.append(END)
    # Substations whose switches are all closed change nothing, and without them the buses keep their numbers.
    if not all(record["stat"] for record in (*tables["subswd"], *tables["subnode"])):
        rows += _substations(tables)
    return "\n".join([*rows, END, "Q", ""])


def _substations(tables: Tables) -> Iterator[str]:
    for substation in tables["sub"]:
        yield _row(layout("sub", 35)[0], substation)
        for table in SUBSTATION_PARTS:
            fields = layout(table, 35)[0][1:]
            for record in tables[table]:
                if record["isub"] == substation["isub"]:
                    yield _row([field for field in fields if record[field_name(field)] or "bus=" not in field], record)
            yield END


def _row(fields: list[str], record: Fields) -> str:
    values = (record.get(field_name(field), 0) for field in fields)
    return ",".join(f"'{value}'" if isinstance(value, str) else str(value) for value in values)
