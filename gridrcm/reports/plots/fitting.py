"""Plots of a fit: a panel for each group."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gridrcm.reports.plots.canvas import BLUE, RED, Plot, canvas, legend_below, literal, of_all
from gridrcm.studies.fitting.ageing import FitResult

MOST_PANELS = 12
STEPS_IN_A_DOT = 4  # one step holds too few failures to show a rate


def _panels(
    result: FitResult, table: pd.DataFrame, title: str, draw: Callable[[Axes, pd.DataFrame], None]
) -> Plot | None:
    fitted = result.groups.dropna(subset="beta")
    if fitted.empty:
        return None
    shown = fitted.nlargest(MOST_PANELS, "failures").sort_index()
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows = -(-len(shown) // columns)
    plot, panels = canvas(title + of_all(len(shown), len(fitted)), rows, columns, height=1.2 + 2.4 * rows)
    for axes, name, verdict in zip(panels, shown["group"], shown["verdict"], strict=False):
        draw(axes, table[table["group"] == name])
        axes.set_title(f"{literal(name)}: {verdict}")
        axes.set_ylim(bottom=0)
    for axes in panels[len(shown) :]:
        axes.set_visible(False)
    legend_below(plot, max(panels, key=lambda axes: len(axes.lines)))
    return plot


def _draw_cumulative(axes: Axes, steps: pd.DataFrame) -> None:
    age = steps["age_years"]
    axes.plot(age, steps["observed"], ".", color=RED, label="Observed", zorder=3)
    axes.plot(age, steps["fitted"], color=BLUE, label="Fitted")
    axes.fill_between(
        age, steps["low"], steps["high"], color=BLUE, alpha=0.18, lw=0, label="95 % band if the fit is right"
    )
    axes.set(xlabel="Age, years", ylabel="Failures an asset")


def _draw_hazard(axes: Axes, steps: pd.DataFrame) -> None:
    age = steps["virtual_age_years"]
    pooled = steps.assign(moment=age * steps["exposure_years"]).groupby(np.arange(len(steps)) // STEPS_IN_A_DOT)
    dots = pooled[["moment", "failures", "exposure_years"]].sum().query("exposure_years > 0")
    rate = dots["failures"] / dots["exposure_years"]
    axes.plot(dots["moment"] / dots["exposure_years"], rate, "o", ms=4, color=RED, label="Observed", zorder=3)
    axes.plot(age, steps["fitted"], color=BLUE, label="Fitted")
    axes.fill_between(age, steps["low"], steps["high"], color=BLUE, alpha=0.18, lw=0, label="95 % band of the fit")
    if steps["life_beta"].notna().all():
        beta = steps["life_beta"]
        life = beta / age * (age / steps["life_scale_years"]) ** beta
        axes.plot(age, life, "--", color=BLUE, label="Weibull life")
    top = max(min(steps["high"].max(), 2 * steps["fitted"].max()), rate.max())
    axes.set(xlabel="Virtual age, years", ylabel="Failures a year", ylim=(0, 1.05 * top))


def cumulative_failures(result: FitResult) -> Plot | None:
    return _panels(result, result.cumulative_failures, "Mean cumulative failures", _draw_cumulative)


def hazard(result: FitResult) -> Plot | None:
    lives = result.groups.set_index("group")[["life_beta", "life_scale_years"]]
    return _panels(result, result.hazard_by_age.join(lives, on="group"), "Hazard by age", _draw_hazard)


PLOTS = {"fit": (cumulative_failures, hazard)}
