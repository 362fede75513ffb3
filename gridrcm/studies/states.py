"""The options that every study of a grid takes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypedDict

from gridrcm.cases.grid import Grid
from gridrcm.cases.rows import TableSource
from gridrcm.errors import check_names
from gridrcm.readers.grid import GridSource, read_grid
from gridrcm.readers.grid.grid import AgesOn
from gridrcm.solvers.reliability.assess import AssessmentOptions
from gridrcm.studies.keywords import Keyword

DEFAULT_TIME_LIMIT = 60.0


@dataclass(frozen=True)
class StateSetup(AssessmentOptions):
    load_profile: Any = None
    load_column: str | None = None
    load_zone: str | None = None
    load_scale: float = 1.0
    capacity_credit: float | None = None
    profiles: Any = None
    failure_modes: Any = None

    @classmethod
    def of(cls, options: "GridOptions") -> "StateSetup":
        check_names(options, GridOptions.__annotations__)
        return cls(**options)

    def read(
        self,
        grid: GridSource,
        components: TableSource | None,
        *,
        maintenance: bool = False,
        ages_on: AgesOn | None = None,
    ) -> Grid:
        return read_grid(
            grid,
            components,
            maintenance=maintenance,
            load_profile=self.load_profile,
            load_column=self.load_column,
            load_zone=self.load_zone,
            load_scale=self.load_scale,
            capacity_credit=self.capacity_credit,
            profiles=self.profiles,
            failure_modes=self.failure_modes,
            ages_on=ages_on,
        )


class CaseOptions(TypedDict, total=False):
    """The keywords that say how a grid is read."""

    load_profile: Annotated[
        Any,
        Keyword(
            "The load through time: 'rts79', 'none', a file, or a sequence of hourly loads. Default: the case's, "
            "or else the hourly shape of the IEEE RTS, as an assumption."
        ),
    ]
    load_column: Annotated[
        str | None, Keyword("The profile's column that holds the load; 'A+B' sums columns. Default: found by its name.")
    ]
    load_zone: Annotated[
        str | None,
        Keyword("The zone to take from a profile that stacks zones; 'A+B' or 'all' sums them. Default: none."),
    ]
    load_scale: Annotated[float, Keyword("A factor on every load.", StateSetup.load_scale)]
    capacity_credit: Annotated[
        float | None,
        Keyword("The share of capacity that counts, for wind and sun with no series. Default: the case's."),
    ]
    profiles: Annotated[
        Any,
        Keyword(
            "A table, by time, of each unit's available MW and each zone's load; 'none' leaves it out. Default: the "
            "case's profiles table."
        ),
    ]
    failure_modes: Annotated[
        Any,
        Keyword(
            "A table of events that take out several components, or some MW of one; 'none' leaves it out. Default: "
            "the case's failure_modes table."
        ),
    ]


class GridOptions(CaseOptions, total=False):
    """The keywords that every study of a grid takes."""

    copper_plate: Annotated[
        bool, Keyword("Ignore the network, so that any unit can supply any load.", StateSetup.copper_plate)
    ]
    shedding: Annotated[
        str,
        Keyword(
            "The load-shedding formulation: 'angles', 'ptdf', 'transport', or one that you registered.",
            StateSetup.shedding,
        ),
    ]
    prices: Annotated[
        str,
        Keyword(
            "Where the effect of each outage comes from: 'states', 'differences' for large grids, or 'auto'.",
            StateSetup.prices,
        ),
    ]
    max_order: Annotated[
        int | None, Keyword("Count only the states with at most this many components out. Default: no limit.")
    ]
    max_states: Annotated[int, Keyword("The most states to enumerate. The rest are sampled.", StateSetup.max_states)]
    target_error: Annotated[
        float, Keyword("Sample until the standard error of EENS is this share of it.", StateSetup.target_error)
    ]
    samples: Annotated[int | None, Keyword("Sample exactly this many states. Default: as many as target_error needs.")]
    seed: Annotated[int, Keyword("The same seed gives the same sample.", StateSetup.seed)]
    workers: Annotated[
        int | None, Keyword("The number of processes that solve states. Default: one for each core, in a long study.")
    ]
    scheduler: Annotated[
        str | None, Keyword("The address of a Dask scheduler to solve states on. Default: this machine.")
    ]
    states: Annotated[
        str | Path | None,
        Keyword("A folder that keeps the solved states, to reuse them or to resume. Default: none are kept."),
    ]
