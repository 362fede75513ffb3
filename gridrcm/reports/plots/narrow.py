"""A plot set out again for a phone, so that it fits the screen with its letters at their usual size."""

import textwrap
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

WIDTH = 4.2  # inches: 9-point letters are then 10 pixels high on a screen 360 wide
LEAST_PANEL = 0.3  # of the width, beside its labels
TITLE_LETTERS, LABEL_LETTERS, KEY_LETTERS = 42, 34, 22


def narrow(plot: Figure) -> bool:
    """Stack the panels and wrap the text, in place. False, with no change, unless it is one row of charts."""
    panels = plot.axes
    if not all(_is_in_one_row(axes, len(panels), place) for place, axes in enumerate(panels)):
        return False
    rows = plot.add_gridspec(len(panels), 1)
    for place, axes in enumerate(panels):
        axes.set_subplotspec(rows[place])
        axes.tick_params(labelleft=True)
        if isinstance(axes.xaxis.get_major_locator(), MaxNLocator):
            axes.locator_params(axis="x", nbins=4)
        axes.set_xlabel(textwrap.fill(axes.get_xlabel(), LABEL_LETTERS))
        lines = axes.get_title("left").splitlines()
        axes.set_title("\n".join(textwrap.fill(line, LABEL_LETTERS) for line in lines), loc="left")
    title = textwrap.fill(plot.get_suptitle(), TITLE_LETTERS)
    plot.suptitle(title, x=0.01, ha="left", fontsize=10, fontweight="bold")
    more_lines = title.count("\n") + 1
    for legend in list(plot.legends):
        labels = [text.get_text() for text in legend.get_texts()]
        columns = 1 if max(map(len, labels), default=0) > KEY_LETTERS else 2
        handles: list[Any] = legend.legend_handles
        plot.legend(handles, labels, loc="outside lower center", ncols=columns)
        legend.remove()
        more_lines += len(labels) // columns
    plot.set_size_inches(WIDTH, (plot.get_figheight() - 0.5) * len(panels) + 0.5 + 0.2 * more_lines)
    return True


def _is_in_one_row(axes: Axes, count: int, place: int) -> bool:
    cell = axes.get_subplotspec()
    return cell is not None and cell.get_geometry() == (1, count, place, place) and axes.get_aspect() == "auto"


def is_legible(plot: Figure) -> bool:
    """Whether the plot, as last drawn, left its panels room, and its numbers apart."""
    for axes in plot.axes:
        low, high = sorted(axes.get_xlim())
        shown = [label for label in axes.get_xticklabels() if low <= label.get_position()[0] <= high]
        boxes = [label.get_window_extent() for label in shown if label.get_text()]
        if axes.get_position().width < LEAST_PANEL or any(left.overlaps(right) for left, right in pairwise(boxes)):
            return False
    return True
