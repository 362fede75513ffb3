"""Minimal paths from the links on a drawing."""

from collections.abc import Iterator

import networkx as nx

from gridrcm.cases.protection.parts import Parts
from gridrcm.cases.tables import Table, TableSource, choice, label, name_key, read_table, text
from gridrcm.errors import InputError, unknown

MAX_SEARCH_STEPS = 1_000_000
YES, NO = ("yes", "true", "y", "1"), ("no", "false", "n", "0")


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
