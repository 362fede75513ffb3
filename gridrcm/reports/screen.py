"""A summary cut down to one screen: the answer, how sure it is, what to do, the warnings, and where the rest is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from rich.console import Console, RenderableType
from rich.text import Text

from gridrcm.reports.figures import count
from gridrcm.reports.summary import Block, Summary
from gridrcm.reports.terminal import literal, open_console, print_lines, table_of

MOST_LINES = 45
PIPED_WIDTH = 120  # lines in a file or a pipe are not wrapped, but are counted as if they were
RANKED_ROWS = 5
MOST_LETTERS = 600  # of one sentence or warning, which may list a user's names


@dataclass(frozen=True)
class _Shown:
    lead: int
    warnings: int
    tables: int
    rows: int = 20
    steps: int = 5


# What gives way when the screen is full, in order, and how far.
CUTS = (
    ("rows", 8),
    ("steps", 3),
    ("warnings", 8),
    ("lead", 12),
    ("rows", 4),
    ("tables", 1),
    ("warnings", 4),
    ("steps", 1),
    ("tables", 0),
    ("lead", 4),
    ("warnings", 1),
    ("steps", 0),
    ("lead", 1),
)


def first_warnings(warnings: Sequence[str], most: int) -> list[str]:
    hidden = len(warnings) - most
    rest = [f"... and {count(hidden, 'more warning')}; --verbose prints them all."] if hidden > 0 else []
    return [*(f"Warning: {_clipped(warning)}" for warning in warnings[:most]), *rest]


def fit_to_screen(summary: Summary, warnings: Sequence[str], footer: str) -> tuple[list[str], list[RenderableType]]:
    """The lines for stderr, and what goes to stdout."""
    console = open_console()
    shown = _Shown(min(len(summary.lead), MOST_LINES), min(len(warnings), MOST_LINES), len(summary.key_blocks))

    def height() -> int:
        said = (Text(line.replace("\n", "\n    ")) for line in first_warnings(warnings, shown.warnings))
        return sum(_height(console, each) for each in (*said, *_parts(summary, shown, footer)))

    for part, least in CUTS:
        while getattr(shown, part) > least and height() > MOST_LINES:
            shown = replace(shown, **{part: getattr(shown, part) - 1})
    return first_warnings(warnings, shown.warnings), list(_parts(summary, shown, footer))


def print_screen(parts: Sequence[RenderableType]) -> None:
    print_lines(open_console(), parts)


def _height(console: Console, part: RenderableType) -> int:
    width = PIPED_WIDTH if isinstance(part, Text) and not console.is_terminal else console.width
    return len(console.render_lines(part, console.options.update_width(width))) or 1


def _clipped(text: str) -> str:
    return text if len(text) <= MOST_LETTERS else f"{text[:MOST_LETTERS]} ..."


def _table(block: Block, rows: int) -> Iterator[RenderableType]:
    if block.is_ranked:
        rows = min(rows, RANKED_ROWS)
    title = block.title
    if len(block.frame) > rows:
        title += f" (the first {rows} of {len(block.frame):,})"
    columns = {name: column for name, column in block.columns.items() if name not in block.detail_columns}
    yield Text()
    yield literal(_clipped(title), "bold")
    yield table_of(replace(block, columns=columns), rows)


def _parts(summary: Summary, shown: _Shown, footer: str) -> Iterator[RenderableType]:
    yield literal(_clipped(summary.title), "bold")
    yield from (literal(_clipped(line)) for line in summary.lead[: shown.lead])
    if (hidden := len(summary.lead) - shown.lead) > 0:
        yield literal(f"... and {count(hidden, 'more line')}.", "dim")
    if summary.advice and shown.steps:
        yield from (Text(), literal(summary.advice.title, "bold"))
        for number, step in enumerate(summary.advice.steps[: shown.steps], 1):
            yield literal(_clipped(f"{number}. {step.subject}{f' [{step.flag}]' if step.flag else ''}"))
            yield literal(f"   {step.action}")
        if len(summary.advice.steps) > shown.steps:
            yield literal("... and more.", "dim")
    for block in summary.key_blocks[: shown.tables]:
        yield from _table(block, shown.rows)
    yield Text()
    if summary.assumed:
        yield literal(f"Assumed, where the input gives no value: {summary.assumed_topics}.")
    yield literal(footer, "dim")
