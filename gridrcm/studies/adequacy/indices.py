"""The adequacy study: system, bus and component indices."""

from dataclasses import dataclass, replace
from typing import ClassVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridrcm.arrays import Floats
from gridrcm.cases.grid import Grid
from gridrcm.cases.grid.labels import identities, with_own_columns
from gridrcm.cases.grid.whole_year import check_whole_year
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, listing
from gridrcm.messages import collect, note, warn
from gridrcm.models.reliability.copper_plate import ENERGY, HOURS
from gridrcm.models.reliability.frequency import Reliefs, frequency_per_year
from gridrcm.models.reliability.solved_states import Reliability
from gridrcm.readers.grid import GridSource
from gridrcm.solvers.reliability.answers import Marginal, Survey
from gridrcm.solvers.reliability.assess import assess
from gridrcm.studies.adequacy import tables
from gridrcm.studies.clock import Clock
from gridrcm.studies.result import Result, study
from gridrcm.studies.states import DEFAULT_TIME_LIMIT, GridOptions, StateSetup
from gridrcm.units import HOURS_PER_YEAR

NO_FREQUENCY = "No frequency or duration of lost load is given"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AdequacyResult(Result):
    """The indices that `adequacy` found, for a year. A standard error is 0 where nothing was sampled.

    Attributes:
        lolp: The loss-of-load probability: the chance that some load is cut off at a random moment.
        lole_hours: The loss-of-load expectation: the hours in which some load is cut off.
        eens_mwh: The expected energy not supplied.
        eens_std_error: The standard error of eens_mwh.
        eens_floor_mwh: None, unless the sample is too thin. EENS is then at least this, which is exact, and the
            sampled figures and their standard errors must not be quoted.
        lolp_std_error: The standard error of lolp.
        frequency_per_year: How often a loss of load begins. If it is None, a warning says why.
        frequency_std_error: The standard error of frequency_per_year.
        duration_hours: The mean length of a loss of load.
        states: How many states were used.
        sampled_states: How many of those were sampled.
        uncovered_probability: The probability of the states that were not enumerated.
        remainder_eens_mwh: The sampled part of EENS.
        rounding_error_mwh: The most that rounding the units' sizes can change EENS.
        buses: The indices of each bus.
        components: Each one's unavailability, and the derivatives of EENS and LOLP by it.
        failure_modes: Each one's probability, and the EENS that would go without it, also as a share.
        weather_years: With profiles of several years: the EENS in each, over its own hours.
        risk_by_time: With dated profiles: the EENS in each month and hour of the day.

    Example:
        >>> result = gridrcm.adequacy("rbts", copper_plate=True)
        >>> halved = result.at(result.components["unavailability"] / 2)
        >>> bool(halved.eens_mwh < result.eens_mwh / 2)
        True
    """

    study: ClassVar[str] = "adequacy"
    lolp: float
    lole_hours: float
    eens_mwh: float
    eens_std_error: float
    lolp_std_error: float
    frequency_per_year: float | None
    frequency_std_error: float | None
    duration_hours: float | None
    states: int
    sampled_states: int
    uncovered_probability: float
    remainder_eens_mwh: float
    rounding_error_mwh: float
    buses: pd.DataFrame
    components: pd.DataFrame
    failure_modes: pd.DataFrame | None
    weather_years: pd.DataFrame | None
    risk_by_time: pd.DataFrame | None
    eens_floor_mwh: float | None = None
    _grid: Grid
    _reliability: Reliability
    _reliefs: Reliefs | None

    def at(self, unavailability: ArrayLike) -> "AdequacyResult":
        """Every index for other unavailabilities, in the order of `components`, without solving again."""
        solved = self._reliability
        point = self._checked(unavailability)
        with collect() as said:
            marginal = Marginal(*solved.sensitivities(point), solved.eens)
            survey = Survey(solved, self._reliefs, marginal, self.eens_floor_mwh is not None)
            result = _indices(self._grid, survey, point)
        warnings = [text for text in self.warnings if not text.startswith(NO_FREQUENCY)] + said.warnings
        return replace(
            result, assumptions=self.assumptions, notes=self.notes, warnings=tuple(warnings), options=self.options
        )

    def _checked(self, unavailability: ArrayLike) -> Floats:
        values = np.asarray(unavailability, float)
        if values.shape != (len(self.components),) or not ((values >= 0) & (values < 1)).all():
            raise InputError(f"give {len(self.components)} unavailabilities, each at least 0 and below 1")
        return values


@study
def adequacy(
    grid: GridSource,
    components: TableSource | None = None,
    *,
    solver: str | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    **options: Unpack[GridOptions],
) -> AdequacyResult:
    """How much load a grid and each of its buses lose to forced outages, and which components matter most.

    Args:
        solver: An LP solver, such as 'scip', that is given every state to solve, which is slow. Default: none; most
            states then need no LP, and HiGHS solves the rest.
        time_limit: Seconds for the whole study. When they run out, the standard errors are larger.

    Example:
        >>> round(gridrcm.adequacy("rbts").eens_mwh)
        1051
    """
    clock = Clock(time_limit)
    setup = StateSetup.of(options)
    setup.check_solver(solver)
    with setup.open_workers() as workers:
        case = setup.read(grid, components)
        check_whole_year(case.load_curve)
        unavailability = case.components.frame["forced_outage_rate"].to_numpy(float)
        with assess(case, setup, workers, unavailability, solver) as assessment:
            survey = assessment.survey(unavailability, clock.deadline)
    if solver is not None:
        note(f"The solver {solver} found the load shed in every state. HiGHS only shared that among the buses.")
        if survey.solved.convolved:
            note("The lack of capacity over all states is a convolution, and the solved states add the network's part.")
    return replace(_indices(case, survey, unavailability), options=vars(setup))


def _indices(grid: Grid, survey: Survey, unavailability: Floats) -> AdequacyResult:
    reliability = survey.solved
    gradient = survey.marginal.gradient
    gradient_error = survey.marginal.error
    frame = grid.components.frame
    year_hours = reliability.curve.year_hours
    eens = reliability.eens.value(unavailability)
    lole = reliability.lole.value(unavailability)
    remainder, error = reliability.remainder(unavailability)
    _, lole_error = reliability.remainder(unavailability, HOURS)
    floor_mwh = max(eens - remainder, 0.0) if survey.is_thin else None
    frequency, frequency_error = _frequency(frame, reliability, survey.reliefs, unavailability)
    duration_hours = None
    if frequency and frequency > 1e-12 * lole:
        duration_hours = lole / frequency
    components = identities(frame).assign(
        unavailability=unavailability,
        eens_sensitivity=gradient[ENERGY],
        lolp_sensitivity=gradient[HOURS] / year_hours,
        eens_sensitivity_std_error=gradient_error[ENERGY],
        lolp_sensitivity_std_error=gradient_error[HOURS] / year_hours,
    )
    return AdequacyResult(
        case=grid.name,
        lolp=min(lole / year_hours, 1.0),
        lole_hours=min(lole, year_hours),
        eens_mwh=eens,
        eens_std_error=error,
        eens_floor_mwh=floor_mwh,
        lolp_std_error=lole_error / year_hours,
        frequency_per_year=frequency,
        frequency_std_error=frequency_error,
        duration_hours=duration_hours,
        states=reliability.enumerated_count + reliability.sample_count,
        sampled_states=reliability.sample_count,
        uncovered_probability=reliability.uncovered_probability(unavailability),
        remainder_eens_mwh=remainder,
        rounding_error_mwh=reliability.rounding_error_mwh(unavailability),
        buses=tables.by_bus(grid, reliability, unavailability),
        components=with_own_columns(components, frame),
        failure_modes=tables.by_mode(reliability, unavailability),
        weather_years=tables.by_weather_year(reliability, unavailability),
        risk_by_time=tables.by_month_and_hour(reliability, unavailability),
        _grid=grid,
        _reliability=reliability,
        _reliefs=survey.reliefs,
    )


def _frequency(
    frame: pd.DataFrame, reliability: Reliability, reliefs: Reliefs | None, unavailability: Floats
) -> tuple[float, float] | tuple[None, None]:
    groups = reliability.groups
    if untimed := [mode.name for mode in groups.modes if not mode.repair_hours > 0]:
        note(f"{NO_FREQUENCY}: there are no repair_hours for {listing(untimed)}.")
        return None, None
    if reliefs is None:
        if groups.snapshots.has_profiles:
            note(f"{NO_FREQUENCY}: the hours are solved one by one.")
        elif reliability.convolved:
            warn(f"{NO_FREQUENCY}: the time limit left no room.")
        else:
            warn(f"{NO_FREQUENCY}: an order limit leaves out transitions.")
        return None, None
    unavailability = groups.of_events(unavailability)
    repair_hours = np.array([*frame["repair_hours"], *(mode.repair_hours for mode in groups.modes)], float)
    # Failures an hour follow from the unavailability, except where a repair takes no time.
    stated_per_year = np.pad(frame["failure_rate_per_year"].to_numpy(float), (0, len(groups.modes)))
    flux = np.divide(unavailability, repair_hours, out=stated_per_year / HOURS_PER_YEAR, where=repair_hours > 0)
    frequency, error = frequency_per_year(reliability, reliefs, unavailability, flux)
    if error > 1e-9 and frequency < 2 * error:
        warn(f"{NO_FREQUENCY}: the sample cannot tell it from 0 (its standard error is {error:.3g} a year).")
        return None, None
    return max(frequency, 0.0), error
