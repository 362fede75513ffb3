"""One self-contained HTML page for a result."""

import base64
import io
import warnings
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import rc_context

from gridrcm.reports.plots.canvas import style
from gridrcm.reports.subjects import all_plots, summary_of
from gridrcm.studies.result import Result

MOST_ROWS, OPEN_ROWS = 3_000, 25


def _image(plot: Any) -> dict[str, str]:
    """Text stays text in the SVG, so the browser finds a font for any script."""
    buffer = io.BytesIO()
    with rc_context(style() | {"svg.fonttype": "none", "svg.hashsalt": "gridrcm"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        plot.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return {"title": plot.get_suptitle(), "data": base64.b64encode(buffer.getvalue()).decode()}


def render_page(result: Result, versions: dict[str, str]) -> str:
    templates = Environment(
        loader=PackageLoader("gridrcm.reports", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("page.html").render(
        summary=summary_of(result),
        warnings=result.warnings,
        images=[_image(plot) for plot in all_plots(result)],
        options={
            name: value for name, value in result.options.items() if value is not False and value not in (None, [])
        },
        versions=versions,
        most_rows=MOST_ROWS,
        open_rows=OPEN_ROWS,
    )
