"""The typhoon command."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from gridrcm.cli import options as o
from gridrcm.cli.feeders import RATES
from gridrcm.cli.running import run_study


def _number(text: str) -> Any:
    return Annotated[float | None, Option(help=text)]


def _word(metavar: str, text: str) -> Any:
    return Annotated[str | None, Option(metavar=metavar, help=text)]


def _file(text: str) -> Any:
    return Annotated[Path | None, Option(metavar="FILE", help=text)]


HARDENING = {
    "harden": Annotated[int | None, Option(metavar="Q", help="How many lines to harden.")],
    "budget": _number("Or the money to spend, with each line's hardening_cost."),
    "cost_per_km": _number("The hardening cost of a line that has none."),
    "mobile_generators": Annotated[
        bool, Option("--mobile-generators", help="A hardened line's own load is never lost.")
    ],
    "importance": _word("NAME", "own (default): the load at the line's far end; or downstream."),
    "ahp_ratio": _number("How many times failure probability outweighs importance. Default 1."),
    "lost_load_cost": RATES["lost_load_cost"],
    "outage_hours": _number("How long lost load stays off."),
}
STORM = {
    "track": _file("A best track: CMA, JMA, HURDAT2, ATCF or IBTrACS."),
    "storm": _word("NAME", "The storm's name or number, in a file of several."),
    "site": _word("LAT,LON", "The feeder's place, with a track."),
    "pressure_drop": _number("1010 hPa less the central pressure at landfall."),
    "heading": _number("Degrees clockwise from north."),
    "coast_angle": _number("Degrees between track and coast."),
    "speed": _number("The storm's own speed, km/h."),
    "latitude": _number("Degrees."),
    "site_km": _word("X,Y", "The feeder's place, east and north of landfall."),
    "decay_exponent": _number("How fast the wind falls outside its maximum: 0.5 to 0.7."),
    "forecast_error": _number("The pressure drop is uniform within this many hPa."),
    "pole_types": _file("A table of pole types."),
    "failures_by_age": _file("Pole failures by age, to fit the ageing curve to."),
    "age_years": _number("The age of a line that has none."),
}
METHOD = {
    "method": _word("NAME", "quadrature (default) or sampling."),
    "time_model": _word("NAME", "peak (default), or the paper's periods."),
    "periods": Annotated[int | None, Option(help="How many periods.")],
    "period_hours": _number("Their length."),
    "samples": Annotated[int | None, Option(help="Sample exactly this many storms.")],
    "target_error": _number("Or stop at this coefficient of variation of the mean lost load. Default 0.01."),
    "seed": o.Seed,
    "solver": o.Solver,
    "time_limit": Annotated[float | None, Option(metavar="SECONDS", help="For the whole study. Default 45.")],
}


@o.takes(HARDENING, STORM, METHOD, o.SOLVER_SETTINGS, o.OUTPUT)
def typhoon(
    radial: Annotated[str, Argument(help="A built-in name, or a radial case with pole spans.")], **shared: Any
) -> None:
    """The weak overhead lines, and the best ones to harden."""
    run_study("typhoon", locals())
