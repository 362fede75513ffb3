"""Tables of PSS/E records as RAW text of version 35."""

from collections.abc import Container, Iterator

from gridrcm.cases.grid.exchange.psse_fields import (
    SECTIONS,
    SUBSTATION_PARTS,
    Fields,
    Tables,
    field_name,
    layout,
    rows_of,
)

END = "0 /"


def as_raw_35(tables: Tables, wanted: Container[str]) -> str:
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
