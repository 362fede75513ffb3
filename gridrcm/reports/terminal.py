"""A summary as terminal text."""

import re
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gridrcm.reports.summary import Advice, Block, Summary


def literal(text: str, style: str = "") -> Text:
    """Users' text can hold neither markup nor terminal escapes."""
    return Text(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text), style=style)


def print_summary(summary: Summary) -> None:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 200
    _say(console, summary.title, "bold")
    for line in summary.lead:
        _say(console, line)
    _say(console, summary.lead_terms, "dim")
    _print_section(console, "Assumed, where the input gives no value", summary.assumed)
    if summary.advice:
        _print_advice(console, summary.advice)
    for block in summary.blocks:
        _print_block(console, block)
    _print_section(console, "How it was found", summary.method)
    if summary.notes:
        console.print()
    for note in summary.notes:
        _say(console, f"Note: {note}", "dim")


def _say(console: Console, line: str, style: str = "") -> None:
    if line:
        console.print(literal(line, style), soft_wrap=True)


def _print_section(console: Console, title: str, lines: Sequence[str]) -> None:
    if lines:
        console.print()
        _say(console, title, "bold")
    for line in lines:
        _say(console, line)


def _print_advice(console: Console, advice: Advice) -> None:
    lines = []
    for number, step in enumerate(advice.steps, 1):
        flag = f" [{step.flag}]" if step.flag else ""
        lines += [f"{number:2}. {step.subject}{flag}", f"    {step.action}", f"    Why: {step.reason}"]
    _print_section(console, advice.title, lines)
    _say(console, advice.caption, "dim")


def _print_block(console: Console, block: Block) -> None:
    if not block.terminal_rows:
        _print_section(console, block.title, [f"It has {len(block.frame):,} rows; --out or --json gives them."])
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading, numeric in block.headings:
        table.add_column(literal(heading), justify="right" if numeric else "left", overflow="fold")
    for row in block.rows(block.terminal_rows):
        table.add_row(*map(literal, row))
    console.print()
    _say(console, block.title, "bold")
    console.print(table)
    if (hidden := len(block.frame) - block.terminal_rows) > 0:
        _say(console, f"... and {hidden:,} more rows; --out or --json gives them all.", "dim")
    _say(console, block.caption, "dim")
