"""A summary as terminal text."""

import re

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gridrcm.reports.summary import Block, Summary


def literal(text: str, style: str = "") -> Text:
    """Users' text can hold neither markup nor terminal escapes."""
    return Text(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text), style=style)


def print_summary(summary: Summary) -> None:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 200
    console.print(literal(summary.title, "bold"), soft_wrap=True)
    for line in summary.lead:
        console.print(literal(line), soft_wrap=True)
    for block in summary.blocks:
        _print_block(console, block)
    if summary.notes:
        console.print()
    for note in summary.notes:
        console.print(literal(f"Note: {note}", "dim"), soft_wrap=True)


def _print_block(console: Console, block: Block) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading, numeric in block.headings:
        table.add_column(literal(heading), justify="right" if numeric else "left", overflow="fold")
    for row in block.rows(block.terminal_rows):
        table.add_row(*map(literal, row))
    console.print()
    console.print(literal(block.title, "bold"), soft_wrap=True)
    console.print(table)
    if (hidden := len(block.frame) - block.terminal_rows) > 0:
        console.print(literal(f"... and {hidden:,} more rows; --out or --json gives them all.", "dim"))
    if block.caption:
        console.print(literal(block.caption, "dim"), soft_wrap=True)
