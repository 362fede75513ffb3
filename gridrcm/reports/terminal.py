"""The whole of a summary as terminal text."""

import re
from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from gridrcm.reports.summary import MOST_ROWS, Block, Summary


def literal(text: str, style: str = "") -> Text:
    """Users' text can hold neither markup nor terminal escapes."""
    return Text(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text), style=style)


def open_console() -> Console:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 200
    return console


def print_lines(console: Console, parts: Iterable[RenderableType]) -> None:
    for part in parts:
        console.print(part, soft_wrap=isinstance(part, Text))


def table_of(block: Block, rows: int) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading, numeric in block.headings:
        table.add_column(literal(heading), justify="right" if numeric else "left", overflow="fold")
    for row in block.rows(rows):
        table.add_row(*map(literal, row))
    return table


def print_summary(summary: Summary) -> None:
    print_lines(open_console(), _parts(summary))


def _parts(summary: Summary) -> Iterator[RenderableType]:
    yield literal(summary.title, "bold")
    yield from map(literal, [*summary.lead, *summary.details])
    yield from _section("Assumed, where the input gives no value", summary.assumed)
    if advice := summary.advice:
        lines = []
        for number, step in enumerate(advice.steps, 1):
            flag = f" [{step.flag}]" if step.flag else ""
            lines += [f"{number:2}. {step.subject}{flag}", f"    {step.action}", f"    Why: {step.reason}"]
        yield from _section(advice.title, [*lines, *filter(None, [advice.caption])])
    for block in summary.blocks:
        yield from (Text(), literal(block.title, "bold"), table_of(block, MOST_ROWS))
        if (hidden := len(block.frame) - MOST_ROWS) > 0:
            yield literal(f"... and {hidden:,} more rows; --out or --json gives them all.", "dim")
        if block.caption:
            yield literal(block.caption, "dim")
    yield from _section("How it was found", summary.method)
    yield from _section("Notes", [f"Note: {note}" for note in summary.notes])
    yield from _section("Terms", summary.terms)


def _section(title: str, lines: Sequence[str]) -> list[Text]:
    return [Text(), literal(title, "bold"), *map(literal, lines)] if lines else []
