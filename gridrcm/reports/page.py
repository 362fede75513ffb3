"""One self-contained HTML page for a result."""

import base64
import hashlib
import io
import warnings
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import rc_context

from gridrcm.reports.plots.canvas import style
from gridrcm.reports.subjects import all_plots, summary_of
from gridrcm.reports.summary import MOST_ROWS, Block
from gridrcm.studies.result import Result

OPEN_ROWS = 25
FEW_ROWS = 10  # so many are read at a glance, and need no sorting or filter
NAME_LETTERS, PROSE_LETTERS = 10, 30  # text past these lengths gets a wider column, not a word a line


def _image(plot: Any) -> dict[str, str]:
    """Text stays text in the SVG, so the browser finds a font for any script."""
    buffer = io.BytesIO()
    with rc_context(style() | {"svg.fonttype": "none", "svg.hashsalt": "gridrcm"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        plot.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return {"title": plot.get_suptitle(), "data": base64.b64encode(buffer.getvalue()).decode()}


def _table(block: Block) -> dict[str, Any]:
    """`letters` is the table's width with every cell wrapped, from which paper takes its size of type."""
    rows, kinds, letters = block.rows(MOST_ROWS), [], 0
    for (heading, is_numeric), cells in zip(block.headings, zip(*rows, strict=True), strict=True):
        longest = max(map(len, cells))
        text = "prose" if longest > PROSE_LETTERS else "name" if longest > NAME_LETTERS else "word"
        kinds.append("number" if is_numeric else text)
        letters += 2 + max(map(len, " ".join([heading, *cells]).split()), default=0)
    return {"block": block, "rows": rows, "kinds": kinds, "letters": letters, "has_tools": len(rows) > FEW_ROWS}


def _asset(name: str) -> str:
    return files("gridrcm.reports").joinpath(name).read_text("utf-8")


def render_page(result: Result, versions: dict[str, str]) -> str:
    """The page's policy lets the browser run one script, known by its hash, and fetch nothing."""
    summary = summary_of(result)
    tables = [_table(block) for block in summary.blocks]
    script = _asset("page.js") if any(table["has_tools"] for table in tables) else ""
    templates = Environment(
        loader=PackageLoader("gridrcm.reports", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("page.html").render(
        summary=summary,
        tables=tables,
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        warnings=result.warnings,
        images=[_image(plot) for plot in all_plots(result)],
        options={
            name: value for name, value in result.options.items() if value is not False and value not in (None, [])
        },
        versions=versions,
        open_rows=OPEN_ROWS,
    )
