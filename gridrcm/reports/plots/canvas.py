"""What all plots share: the figure, colours, and users' text kept as text."""

import io
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PINK, SKY, YELLOW, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#B8A900",
    "#8A8F98",
)
COLOURS = (BLUE, ORANGE, GREEN, RED, PINK, SKY, YELLOW, GREY)
INK = "#1c2430"
CHINESE_FONTS = (
    "Microsoft YaHei",
    "PingFang SC",
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "SimHei",
    "WenQuanYi Micro Hei",
)
LONGEST_LABEL = 36


class Plot(Figure):
    def _repr_png_(self) -> bytes:
        """Lets a notebook show it without pyplot."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


@cache
def style() -> dict[Any, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in CHINESE_FONTS if name in installed), "sans-serif"],
        "font.size": 9,
        "text.usetex": False,
        "text.parse_math": True,  # so that the escapes of `literal` are taken out again
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlesize": 10,
        "axes.titlelocation": "left",
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-5, 9),
        "grid.color": "#e6e8eb",
        "legend.frameon": False,
    }


def literal(text: object) -> str:
    """Text that Matplotlib will neither parse as mathematics nor leave out of a legend."""
    shown = "".join(c if c.isprintable() else " " for c in str(text))
    shown = shown if len(shown) <= LONGEST_LABEL else f"{shown[: LONGEST_LABEL - 1]}…"
    return (f" {shown}" if shown.startswith("_") else shown).replace("$", r"\$")


def canvas(
    title: str, rows: int = 1, columns: int = 1, *, height: float = 3.6, **shared: Any
) -> tuple[Plot, list[Axes]]:
    figure = Plot(figsize=(8.4, height), layout="constrained")
    figure.suptitle(title, x=0.01, ha="left", fontsize=11, fontweight="bold")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **shared).flat)


def height_for(rows: int) -> float:
    return 1.5 + 0.2 * max(rows, 4)


def name_rows(axes: Axes, names: Iterable[object]) -> Any:
    """Label rows from the top down, and return their positions."""
    labels = [literal(name) for name in names]
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(False, axis="y")
    return np.arange(len(labels))


def bars(axes: Axes, names: Sequence[object], values: Any, label: str, colour: Any = BLUE, errors: Any = None) -> None:
    errors = errors if errors is not None and np.any(errors) else None
    axes.barh(name_rows(axes, names), values, height=0.65, color=colour, xerr=errors)
    axes.set_xlabel(label if errors is None else f"{label}, ± one standard error")
    axes.locator_params(axis="x", nbins=5)


def logarithmic(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def mark_thousands(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))


def legend_below(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 5))


def of_all(shown: int, total: int) -> str:
    return f" ({shown} of {total:,})" if total > shown else ""
