"""Options that several commands share, and the way that a command takes a group of them."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Verbose = Annotated[bool, Option("--verbose", help="Print every table, note and warning, not one screen.")]
Seed = Annotated[int | None, Option(help="Fixes the sampling. Default 0.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="For the whole study. Default 60, or 30 for renew.")]
Solver = Annotated[str | None, Option(metavar="NAME", help="See: gridrcm solvers")]
Formulation = Annotated[str | None, Option(metavar="NAME", help="Another formulation of the model.")]
Grid = Annotated[str, Argument(help="A built-in name, a case folder, or a network file with --components.")]
GridOrRadial = Annotated[
    str, Argument(help="A built-in name, a folder of a grid or a radial case, or a network file with --components.")
]
Components = Annotated[Path | None, Option(metavar="FILE", help="The table of things that can fail.")]
CapacityCredit = Annotated[
    float | None, Option(help="The share of capacity that counts, for wind and solar units with no series.")
]

OUTPUT = {
    "as_json": Json,
    "verbose": Verbose,
    "out": Annotated[Path | None, Option(metavar="DIR", help="Write result.json, CSV tables and report.html.")],
}
SOLVER_SETTINGS = {
    "solver_options": Annotated[
        list[str] | None,
        Option("--solver-option", metavar="KEY=VALUE", help="An option in the solver's own words. Repeat for each."),
    ],
    "solver_log": Annotated[bool, Option("--solver-log", help="Show the solver's log, on stderr.")],
}
STATES = {
    "components": Components,
    "load_profile": Annotated[
        str | None,
        Option(metavar="rts79|FILE|none", help="Load through time. Default: the case's, or else rts79 is assumed."),
    ],
    "load_column": Annotated[
        str | None, Option(metavar="NAME", help="The profile's column that is the load. A+B sums columns.")
    ],
    "load_zone": Annotated[
        str | None, Option(metavar="NAME", help="The zone to take from a profile that stacks zones. A+B or all sums.")
    ],
    "load_scale": Annotated[float | None, Option(help="Multiplies every load.")],
    "capacity_credit": CapacityCredit,
    "profiles": Annotated[
        str | None, Option(metavar="FILE|none", help="Available MW by unit, and load by zone, through time.")
    ],
    "failure_modes": Annotated[
        str | None, Option(metavar="FILE|none", help="Events that take out several components, or some MW of one.")
    ],
    "copper_plate": Annotated[bool, Option("--copper-plate", help="Ignore the network.")],
    "shedding": Annotated[
        str | None, Option(metavar="NAME", help="Load-shedding formulation: angles (default), ptdf or transport.")
    ],
    "prices": Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Where sensitivities come from: auto (default), states, or differences for large grids.",
        ),
    ],
    "max_order": Annotated[
        int | None, Option(help="Count only states with at most this many components out. For comparison.")
    ],
    "max_states": Annotated[int | None, Option(help="Enumerate at most this many states. Default 250000.")],
    "target_error": Annotated[
        float | None, Option(help="Sample until EENS has this relative standard error. Default 0.01.")
    ],
    "samples": Annotated[int | None, Option(help="Sample exactly this many states instead.")],
    "time_limit": TimeLimit,
    "seed": Seed,
    "workers": Annotated[int | None, Option(help="Processes to solve states in. Default: one for each core.")],
    "scheduler": Annotated[str | None, Option(metavar="ADDRESS", help="Solve states on this Dask cluster.")],
    "states": Annotated[
        Path | None, Option(metavar="DIR", help="Save solved states here, to reuse them or to resume.")
    ],
}
MONEY = {
    "lost_load_cost": Annotated[float | None, Option(help="Value of lost load (VOLL) a MWh; overrides case.toml.")],
    "labour_cost": Annotated[float | None, Option(help="Money an hour; overrides case.toml.")],
    "recovery": Annotated[
        float | None, Option("--recovery-scale", help="Multiplies both recovery factors. Default 1.")
    ],
}
AGEING = {
    "ageing": Annotated[
        str | None,
        Option(metavar="posterior|paper|best-fit", help="What to plan on. Default: the case's, or else posterior."),
    ],
    "max_step": Annotated[
        float | None,
        Option(metavar="X", help="No interval beyond X times today's; inf for no limit. Default: 2 on a posterior."),
    ],
    "caution": Annotated[
        float | None, Option(metavar="K", help="Posterior standard deviations added to a change's cost. Default 1.")
    ],
    "planned_outages": Annotated[
        str | None,
        Option(metavar="random|scheduled", help="When services fall. Default: the case's, or else scheduled."),
    ],
}
CALENDAR = {
    "start": Annotated[
        str | None, Option(metavar="DATE", help="The first day, such as 2029-01-01. Default: the case's.")
    ],
    "jobs": Annotated[str | None, Option(metavar="FILE|none", help="The table of jobs. Default: the case's jobs.csv.")],
    "crews": Annotated[Path | None, Option(metavar="FILE", help="How many each crew has, and when.")],
    "exclusions": Annotated[Path | None, Option(metavar="FILE", help="Jobs that may not run together.")],
    "days": Annotated[int | None, Option(help="The length of the calendar. Default 365.")],
    "period": Annotated[
        str | None, Option(metavar="day|week", help="The calendar's step. Default: the case's, or day.")
    ],
    "objective": Annotated[
        str | None,
        Option(metavar="risk|reserve", help="Lose least energy, or level the reserve. Default: the case's, or risk."),
    ],
}
RENEWAL = {
    "discount_rate": Annotated[float | None, Option(help="The yearly rate, such as 0.04. Default: the case's.")],
    "first_year": Annotated[int | None, Option(help="The first year of a renewal programme. Default: next year.")],
    "years": Annotated[int | None, Option(help="How many years it has. Default 10.")],
}
LIMITS = {
    "budget": Annotated[
        float | None,
        Option(metavar="MONEY", help="The most to spend a year on services and overhauls, in the case's unit."),
    ],
    "max_eens": Annotated[
        float | None, Option(metavar="MWH", help="The most expected energy not supplied (EENS) a year.")
    ],
    "max_saifi": Annotated[
        float | None, Option(metavar="N", help="On feeders: the most interruptions a year of the average customer.")
    ],
    "max_saidi": Annotated[
        float | None, Option(metavar="HOURS", help="On feeders: the most hours a year without supply, likewise.")
    ],
}

Command = Callable[..., None]


def takes(*groups: Mapping[str, Any]) -> Callable[[Command], Command]:
    """Show Typer these groups of options in the place of a command's **shared."""

    def decorate(command: Command) -> Command:
        own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        annotations = {name: annotation for group in groups for name, annotation in group.items()}
        shared = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                annotation=kind,
                default=False if kind.__origin__ is bool else None,
            )
            for name, kind in annotations.items()
        ]
        command.__signature__ = inspect.Signature(own + shared)  # type: ignore[attr-defined]
        command.__annotations__ |= annotations
        return command

    return decorate
