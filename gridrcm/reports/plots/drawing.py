"""A grid on a canvas: the strokes of its branches, the places of its units, and labels that do not collide."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.transforms import Bbox

from gridrcm.arrays import Floats
from gridrcm.cases.grid.network import Network
from gridrcm.reports.plots.canvas import INK, canvas, literal
from gridrcm.reports.plots.layout import lay_out

FAINT = "#b9bfc8"
FEW_NODES = 40  # up to here, every bus has room for its name
WIDTH, TALLEST, MARGIN = 7.6 * 72, 6.6 * 72, 28  # in points, which are also the axes' units
LABEL_SIZE, GAPS = 8.5, (5, 13, 22, 34, 50, 70)
DIRECTIONS = ((1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1.3), (0, -1.3), (1.3, 0), (-1.3, 0))


class Drawing:
    def __init__(self, title: str, network: Network, key: str) -> None:
        layout = lay_out(network)
        self.network, self.is_small = network, network.node_count <= FEW_NODES
        self.scale = float(np.clip((FEW_NODES / network.node_count) ** 0.3, 0.2, 1))  # of strokes and markers
        room = np.array([WIDTH, 0.7 * TALLEST if self.is_small else TALLEST]) - 2 * MARGIN
        self.points = layout.points * (room / np.maximum(np.ptp(layout.points, axis=0), 1e-3)).min()
        height = np.ptp(self.points[:, 1]) + 2 * MARGIN
        self.plot, (self.axes,) = canvas(title, height=height / 72 + 1.8)
        self.frame = Bbox([[-WIDTH / 2, -height / 2], [WIDTH / 2, height / 2]])
        self.axes.set(xlim=self.frame.intervalx, ylim=self.frame.intervaly, aspect="equal")
        self.axes.set_title(f"\n{key}\n{layout.origin}", fontsize=9, color="#566070")
        self.axes.set_axis_off()
        self.taken = [_box(point, 8, 8) for point in self.points] if self.is_small else []

    def strokes(self) -> Floats:
        """Both ends of each branch. Parallel branches lie side by side."""
        ends = np.sort(self.network.branches[["from_node", "to_node"]].to_numpy(int), axis=1)
        alike = pd.Series(0, range(len(ends))).groupby([ends[:, 0], ends[:, 1]])
        place = (alike.cumcount() - (alike.transform("size") - 1) / 2).to_numpy(float)
        strokes = self.points[ends]
        across = (strokes[:, 1] - strokes[:, 0])[:, ::-1] * [1, -1]
        across /= np.maximum(np.linalg.norm(across, axis=1, keepdims=True), 1e-9)
        return strokes + (5.5 * self.scale * place[:, None] * across)[:, None]

    def unit_points(self) -> Floats:
        """The units of a bus stand in a ring around it."""
        nodes = self.network.units["node"]
        alike = nodes.groupby(nodes)
        count = alike.transform("size").to_numpy(float)
        angle = 2 * np.pi * alike.cumcount().to_numpy(float) / np.maximum(count, 7) + 0.6 * np.pi
        radius = self.scale * np.clip(2 * count, 14, 24)
        return self.points[nodes.to_numpy(int)] + radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])

    def lines(self, strokes: Any, colours: Any = FAINT, widths: Any = 1.2, **more: Any) -> None:
        self.axes.add_collection(
            LineCollection(strokes, colors=colours, linewidths=self.scale * widths, capstyle="round", **more)
        )

    def keep_clear(self, points: Floats, sizes: Any) -> None:
        self.taken += [_box(at, size, size) for at, size in zip(points, np.resize(sizes, len(points)), strict=True)]

    def label(self, texts: Iterable[str], points: Floats, *, bold: bool = False) -> None:
        """Each goes to the nearest free place, with a pointer if that is not next to its point."""
        for text, point in zip(texts, points, strict=True):
            width = LABEL_SIZE * sum((0.7 if bold else 0.62) if c.isascii() else 1 for c in text[:36]) + 3
            size = np.array([width, LABEL_SIZE + 4])
            places = [
                (gap, _box(point + np.multiply(way, gap) + np.sign(way) * size / 2, *size))
                for gap in (GAPS[1:] if bold else GAPS)
                for way in DIRECTIONS
            ]
            gap, box = min(places, key=lambda place: self._clashes(place[1]))
            self.taken.append(box)
            self.axes.annotate(
                literal(text),
                tuple(point),
                tuple(box.get_points().mean(axis=0)),
                ha="center",
                va="center",
                fontsize=LABEL_SIZE,
                fontweight="bold" if bold else "normal",
                color=INK,
                zorder=6,
                bbox={"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none", "alpha": 0.85},
                arrowprops={"arrowstyle": "-", "lw": 0.7, "color": INK, "shrinkA": 0} if gap > GAPS[0] else None,
            ).set_in_layout(False)

    def _clashes(self, box: Bbox) -> int:
        is_inside = self.frame.contains(*box.min) and self.frame.contains(*box.max)
        return box.count_overlaps(self.taken) + 10 * (not is_inside)


def _box(centre: Floats, width: float, height: float) -> Bbox:
    return Bbox.from_bounds(centre[0] - width / 2, centre[1] - height / 2, width, height)
