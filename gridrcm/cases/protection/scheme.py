"""Reading a protection scheme."""

import itertools
from dataclasses import dataclass

import pandas as pd

from gridrcm.cases.folder import CaseSource, open_case
from gridrcm.cases.protection.links import Links
from gridrcm.cases.protection.parts import Parts
from gridrcm.cases.tables import Table, TableSource, label, name_key, read_table, text
from gridrcm.errors import InputError, unknown

MAX_PATHS = 20_000


@dataclass(frozen=True)
class Path:
    """`members` are positions in the scheme's components."""

    name: str
    function: str
    members: tuple[int, ...]


@dataclass(frozen=True)
class Scheme:
    name: str
    components: pd.DataFrame
    paths: list[Path]
    paths_are_derived: bool


def read_scheme(source: CaseSource) -> Scheme:
    case = open_case(source, "scheme")
    case.settings.check_keys()
    case.settings.note_assumptions()
    parts, links = Parts(case.required("components")), case.optional("links")
    if links is not None and case.optional("paths") is not None:
        raise InputError(f"{case.name}: holds both a paths table and a links table; keep one")
    functions = None
    if links is not None or case.optional("functions") is not None:
        ends = label if links is not None else text
        functions = read_table(
            case.required("functions"),
            "functions",
            [label("function"), ends("sources"), ends("sinks"), text("requires")],
        )
        functions.require_unique("function")
    if links is not None and functions is not None:
        paths = _derived(Links(links, parts, functions), parts, functions)
    else:
        paths = _listed(case.required("paths"), parts, functions)
    if functions is not None:
        paths = _with_required(paths, parts, functions)
    return Scheme(case.name, parts.frame, paths, links is not None)


def _listed(source: TableSource, parts: Parts, functions: Table | None) -> list[Path]:
    table = read_table(source, "paths", [label("path"), label("function"), text("components")])
    if len(table.frame) > MAX_PATHS:
        raise InputError(f"{table.source}: {len(table.frame):,} paths is past the size limit of {MAX_PATHS:,}")
    table.require_unique("path")
    table.warn_of_lookalikes("function")
    frame = table.frame
    table.refuse(
        frame["components"] == "",
        "components",
        lambda row: f"is blank, so {row['path']} is no path for the function {row['function']}",
    )
    spelling = {name_key(name): name for name in sorted((functions or table).frame["function"], reverse=True)}
    table.refuse(
        [key not in spelling for key in table.keys("function")],
        "function",
        lambda row: unknown("function", row["function"], spelling.values()),
    )
    return [
        Path(
            row.path,
            spelling[name_key(row.function)],
            tuple(dict.fromkeys(parts.several(table, row.Index, "components", row.components))),
        )
        for row in frame.itertuples()
    ]


def _derived(links: Links, parts: Parts, functions: Table) -> list[Path]:
    paths: list[Path] = []
    for row, given in functions.frame.to_dict("index").items():
        sources, sinks = (parts.several(functions, row, column, given[column]) for column in ("sources", "sinks"))
        routes = sorted(itertools.islice(links.routes(given["function"], sources, sinks), MAX_PATHS + 1))
        if len(paths) + len(routes) > MAX_PATHS:
            raise InputError(f"{links.source}: the links give more paths than the size limit of {MAX_PATHS:,}")
        paths += [
            Path(f"{given['function']}-{number}", given["function"], route) for number, route in enumerate(routes, 1)
        ]
    return paths


def _with_required(paths: list[Path], parts: Parts, functions: Table) -> list[Path]:
    """Add what every path of a function needs besides, such as a clock."""
    served = {path.function for path in paths}
    functions.refuse(
        ~functions.frame["function"].isin(served), "function", lambda row: f"the function {row['function']} has no path"
    )
    needs = {
        row.function: parts.several(functions, row.Index, "requires", row.requires)
        for row in functions.frame.itertuples()
    }
    return [
        Path(path.name, path.function, tuple(dict.fromkeys([*path.members, *needs[path.function]]))) for path in paths
    ]
