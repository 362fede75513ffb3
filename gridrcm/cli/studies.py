"""The commands that run a study: only their arguments and help."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from gridrcm.cli import options as o
from gridrcm.cli.running import run_study


@o.takes(o.SOLVER_SETTINGS, o.LIMITS, o.AGEING, o.MONEY, o.STATES, o.OUTPUT)
def maintain(
    grid: o.GridOrRadial,
    method: Annotated[
        str | None,
        Option(metavar="NAME", help="exact (default), lagrangian, heuristic, minlp, nlp, milp, evolution or ranked."),
    ] = None,
    solver: o.Solver = None,
    formulation: Annotated[
        str | None,
        Option(metavar="NAME", help="For minlp: tight (default) or plain. For milp: calendar (default) or options."),
    ] = None,
    presolve: Annotated[
        bool | None,
        Option("--presolve/--no-presolve", help="Give the solver a start and narrowed bounds, or the whole model."),
    ] = None,
    threshold: Annotated[
        float | None, Option(help="For heuristic: the threshold on derivatives. Default: each component's own.")
    ] = None,
    calendar_days: Annotated[
        float | None, Option(help="For milp: intervals are multiples of this. Default: a month.")
    ] = None,
    weights: Annotated[
        str | None, Option(metavar="A=0.4,B=0.6", help="For ranked: the weights of the feeders' indices.")
    ] = None,
    **shared: Any,
) -> None:
    """How often to service and overhaul each unit, line or section."""
    run_study("maintain", locals())


@o.takes(o.AGEING, o.MONEY, o.STATES, o.OUTPUT)
def frontier(
    grid: o.GridOrRadial,
    points: Annotated[int | None, Option(help="How many plans to find. Default 12.")] = None,
    **shared: Any,
) -> None:
    """How much energy is lost (EENS) at each level of spending."""
    run_study("frontier", locals())


@o.takes(o.AGEING, o.MONEY, o.STATES, o.OUTPUT)
def recovery_sweep(
    grid: o.Grid,
    scales: Annotated[
        list[float] | None,
        Option(
            "--scale", metavar="FACTOR", help="Multiplies both recovery factors. Repeat for each. Default 1.0 to 1.8."
        ),
    ] = None,
    **shared: Any,
) -> None:
    """How the plan moves as services restore less."""
    run_study("recovery_sweep", locals())


@o.takes(o.AGEING, o.MONEY, o.STATES, o.OUTPUT)
def order_limit(
    grid: o.Grid, up_to: Annotated[int | None, Option(help="The highest order tried. Default 4.")] = None, **shared: Any
) -> None:
    """What it costs to plan only for a few outages at once."""
    run_study("order_limit", locals())


@o.takes(o.CALENDAR, o.SOLVER_SETTINGS, o.MONEY, o.STATES, o.OUTPUT)
def schedule(
    grid: Annotated[
        str, Argument(help="A built-in name, a case folder, a network file with --components, or a ROADEF instance.")
    ],
    plan: Annotated[
        Path | None, Option(metavar="DIR", help="Take the jobs that fall due in this output folder of maintain.")
    ] = None,
    not_before: Annotated[
        str | None, Option(metavar="DATE", help="For re-planning: only fixed jobs may start before this day.")
    ] = None,
    last_jobs: Annotated[
        str | None,
        Option(metavar="staggered", help="For a study: invent the missing last_service and last_overhaul."),
    ] = None,
    security: Annotated[
        str | None,
        Option(metavar="keep|report|off", help="N-1: avoid violations (default), only list them, or skip the test."),
    ] = None,
    method: Annotated[
        str | None,
        Option(metavar="NAME", help="milp (default) gives a bound, anneal is quicker, greedy is a baseline."),
    ] = None,
    solver: o.Solver = None,
    formulation: Annotated[
        str | None,
        Option(metavar="NAME", help="For milp: patterns or compact; for ROADEF, big-m or subsets. Default: by size."),
    ] = None,
    **shared: Any,
) -> None:
    """A date for each outage, within your crews and rules."""
    run_study("schedule", locals())


BOOKING = {name: o.CALENDAR[name] for name in ("crews", "exclusions", "period")}


@o.takes(BOOKING, o.STATES, o.OUTPUT)
def check(
    grid: o.Grid,
    requests: Annotated[
        Path | None, Option(metavar="FILE", help="Jobs, each with a start. Default: the case's requests.csv.")
    ] = None,
    jobs: Annotated[
        str | None, Option(metavar="FILE|none", help="The approved outages. Default: the case's jobs.csv.")
    ] = None,
    within_days: Annotated[int | None, Option(help="How far to look for other starts. Default 90.")] = None,
    not_before: Annotated[
        str | None, Option(metavar="DATE", help="Offer no start before this day. Default: today.")
    ] = None,
    **shared: Any,
) -> None:
    """Whether an outage request can be granted, and if not, when."""
    run_study("check", locals())


@o.takes(o.RENEWAL, o.SOLVER_SETTINGS, o.STATES, o.OUTPUT)
def renew(
    source: Annotated[str, Argument(help="A table of assets, a grid, a radial case or a built-in name.")],
    budget: Annotated[
        list[str] | None,
        Option(metavar="MONEY", help="For planned replacements: one sum for every year, or one for each, as 90,120."),
    ] = None,
    lost_load_cost: Annotated[
        float | None, Option(help="Value of lost load (VOLL) a MWh, on a grid or feeder.")
    ] = None,
    method: Annotated[str | None, Option(metavar="NAME", help="milp (default), benefit-cost, risk or oldest.")] = None,
    solver: o.Solver = None,
    formulation: o.Formulation = None,
    **shared: Any,
) -> None:
    """Which assets to replace in which year, within a budget."""
    run_study("renew", locals())


@o.takes(o.OUTPUT)
def fit(
    records: Annotated[str, Argument(help="A table of failures and jobs, or a case that holds one.")],
    assets: Annotated[Path | None, Option(metavar="FILE", help="The asset register.")] = None,
    hazard: Annotated[
        str | None,
        Option(metavar="auto|power-law|steady-plus-wear", help="auto keeps a steady part where the records show one."),
    ] = None,
    age_factor: Annotated[
        float | None, Option(help="Hold the share of its age that an asset keeps after a service. Default: fit it.")
    ] = None,
    into: Annotated[Path | None, Option(metavar="CASE", help="Write the fitted values into this case.")] = None,
    every_asset_in_log: Annotated[
        bool, Option("--every-asset-in-log", help="State that no asset is missing for never having failed.")
    ] = False,
    observed_from: Annotated[str | None, Option(metavar="DATE", help="The day on which the log begins.")] = None,
    observed_to: Annotated[str | None, Option(metavar="DATE", help="The day on which the log ends.")] = None,
    **shared: Any,
) -> None:
    """How fast assets age, from their failure records."""
    run_study("fit", locals())


@o.takes(o.STATES, o.SOLVER_SETTINGS, o.OUTPUT)
def adequacy(
    grid: o.Grid,
    solver: Annotated[
        str | None, Option(metavar="NAME", help="Give every state's LP to this solver, which is slow.")
    ] = None,
    **shared: Any,
) -> None:
    """How reliable the grid is, and which parts matter."""
    run_study("adequacy", locals())


RATES = {
    "failure_rate": Annotated[float | None, Option(help="For a network: line faults a km and year.")],
    "repair_hours": Annotated[float | None, Option(help="For a network: the time to repair a line.")],
    "switching_hours": Annotated[float | None, Option(help="For a network: the time to isolate a fault and restore.")],
    "components": o.Components,
    "lost_load_cost": Annotated[float | None, Option(help="Value of lost load (VOLL) a MWh, for every load point.")],
}


@o.takes(RATES, o.OUTPUT)
def feeders(
    radial: Annotated[str, Argument(help="A built-in name, a case folder, or a radial network with rates.")],
    **shared: Any,
) -> None:
    """SAIFI, SAIDI, CAIDI, ASAI, ENS and CIC of each feeder."""
    run_study("feeders", locals())


Weighting = Annotated[
    str | None, Option(metavar="NAME", help="fbwm (default), bwm-linear, bwm-nonlinear, ahp or fahp.")
]


@o.takes(o.SOLVER_SETTINGS, o.OUTPUT)
def weights(
    experts: Annotated[str, Argument(help="A table of judgements, a case folder or a built-in name.")],
    method: Weighting = None,
    solver: o.Solver = None,
    time_limit: o.TimeLimit = None,
    **shared: Any,
) -> None:
    """Criterion weights from experts' judgements."""
    run_study("weights", locals())


@o.takes(RATES, o.OUTPUT)
def rank(
    matrix: Annotated[str, Argument(help="A table of alternatives by criteria, a radial case or a built-in name.")],
    experts: Annotated[str | None, Option(metavar="FILE", help="Judgements to take the weights from.")] = None,
    method: Weighting = None,
    weights: Annotated[str | None, Option(metavar="A=0.4,B=0.6", help="The weights themselves.")] = None,
    benefit: Annotated[str | None, Option(metavar="A,B", help="Criteria on which more is better.")] = None,
    cost: Annotated[str | None, Option(metavar="A,B", help="Criteria on which more is worse.")] = None,
    compare: Annotated[bool, Option("--compare", help="Rank under every weighting method.")] = False,
    steps: Annotated[bool, Option("--steps", help="Add the intermediate tables.")] = False,
    seed: o.Seed = None,
    **shared: Any,
) -> None:
    """Which feeders come first, by TOPSIS."""
    run_study("rank", locals())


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
TYPHOON_METHOD = {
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


@o.takes(HARDENING, STORM, TYPHOON_METHOD, o.SOLVER_SETTINGS, o.OUTPUT)
def typhoon(
    radial: Annotated[str, Argument(help="A built-in name, or a radial case with pole spans.")], **shared: Any
) -> None:
    """The weak overhead lines, and the best ones to harden."""
    run_study("typhoon", locals())


@o.takes(o.OUTPUT)
def protection(
    scheme: Annotated[str, Argument(help="A built-in name, or a case folder or workbook.")],
    versus: Annotated[str | None, Option(metavar="SCHEME", help="Another scheme, to compare side by side.")] = None,
    published_weighting: Annotated[
        bool, Option("--published-weighting", help="Rank paths with the paper's weights, which depend on row order.")
    ] = False,
    **shared: Any,
) -> None:
    """How likely a protection scheme is to fail, and why."""
    run_study("protection", locals())


def _several(flag: str, text: str) -> Any:
    return Annotated[list[str] | None, Option(flag, metavar="NAME", help=f"{text} Repeat for each.")]


ENTRANTS = {
    "methods": _several("--method", "Run this method, such as exact or anneal."),
    "formulations": _several("--formulation", "Run this formulation."),
    "solvers": _several("--solver", "Give Pyomo models to this solver only."),
}
BENCH_STATES = {
    name: o.STATES[name]
    for name in (
        "components",
        "max_order",
        "load_profile",
        "load_column",
        "load_zone",
        "load_scale",
        "profiles",
        "failure_modes",
        "copper_plate",
    )
}


@o.takes(ENTRANTS, o.LIMITS, o.MONEY, o.CALENDAR, o.RENEWAL, BENCH_STATES, o.OUTPUT)
def bench(
    problems: Annotated[list[str] | None, Argument(help="Such as maintain or typhoon. Default: all.")] = None,
    case: Annotated[
        list[str] | None, Option(metavar="NAME", help="In place of the built-in cases; repeat it, or say suite.")
    ] = None,
    warm: Annotated[
        bool, Option("--warm", help="Give Pyomo models a heuristic's start and narrowed bounds. Default: cold.")
    ] = False,
    repeats: Annotated[int | None, Option(metavar="N", help="Of each run, each with the next seed. Default 1.")] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="For each run. Default 10.")] = None,
    seed: o.Seed = None,
    resume: Annotated[
        Path | None, Option(metavar="FILE", help="Record each run here as it ends, and skip those already here.")
    ] = None,
    **shared: Any,
) -> None:
    """Compare methods, formulations and solvers."""
    run_study("bench", locals())
