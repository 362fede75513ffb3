"""Reading a protection scheme, whose minimal paths are listed or follow from the links on a drawing."""

import itertools
from collections.abc import Iterator

import networkx as nx

from gridrcm.cases.names import name_key
from gridrcm.cases.protection import Path, Scheme
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, unknown
from gridrcm.readers.folder import CaseSource, open_case
from gridrcm.readers.protection.parts import Parts
from gridrcm.readers.tables import Table, choice, label, read_table, text

MAX_SEARCH_STEPS = 1_000_000
YES, NO = ("yes", "true", "y", "1"), ("no", "false", "n", "0")
MAX_PATHS = 20_000


class Links:
    def __init__(self, source: TableSource, parts: Parts, functions: Table) -> None:
        columns = [label("from"), label("to"), choice("two_way", YES + NO, required=False), text("function")]
        table = read_table(source, "links", columns)
        known = {"", *functions.keys("function")}
        table.refuse(
            [key not in known for key in table.keys("function")],
            "function",
            lambda row: unknown("function", row["function"], functions.frame["function"]),
        )
        self.source = table.source
        self._arcs: list[tuple[str, int, int]] = []
        for row, link in table.frame.to_dict("index").items():
            start, end = (parts.one(table, row, column, link[column]) for column in ("from", "to"))
            if start == end:
                raise table.error(row, "to", "links a component to itself")
            self._arcs += [
                (name_key(link["function"]), *ends)
                for ends in [(start, end), (end, start)][: 1 + (link["two_way"] in YES)]
            ]

    def routes(self, function: str, sources: list[int], sinks: list[int]) -> Iterator[tuple[int, ...]]:
        """Routes from any source to any sink with no shortcut among their own components."""
        graph = nx.DiGraph((start, end) for owner, start, end in self._arcs if owner in ("", name_key(function)))
        graph.add_edges_from([*(("in", source) for source in sources), *((sink, "out") for sink in sinks)])
        useful = nx.ancestors(graph, "out")
        onward = {vertex: useful.intersection(graph[vertex]) for vertex in graph}
        pending: list[tuple[tuple[int, ...], set[int]]] = [
            ((source,), set(sources)) for source in set(sources) & useful
        ]
        for _ in range(MAX_SEARCH_STEPS):
            if not pending:
                return
            route, bypassed = pending.pop()
            if route[-1] in sinks:
                yield route
            else:
                reached = bypassed | onward[route[-1]]
                pending += [((*route, step), reached) for step in onward[route[-1]] - bypassed]
        raise InputError(
            f"{self.source}: the search for the paths of {function} is past the size limit of "
            f"{MAX_SEARCH_STEPS:,} steps"
        )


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
