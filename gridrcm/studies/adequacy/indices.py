"""The adequacy study: system, bus and component indices."""

from dataclasses import dataclass, replace
from typing import ClassVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridrcm.arrays import Floats
from gridrcm.cases.grid import Grid, GridSource
from gridrcm.cases.grid.components import HOURS_PER_YEAR, identities
from gridrcm.cases.tables import TableSource
from gridrcm.errors import InputError
from gridrcm.models.adequacy.copper_plate import HOURS
from gridrcm.models.adequacy.reliability import Reliability
from gridrcm.solvers.adequacy.engine import copper_plate
from gridrcm.studies.clock import Clock
from gridrcm.studies.result import Result, study
from gridrcm.studies.states import DEFAULT_TIME_LIMIT, GridOptions, StateSetup, note_accuracy, state_engine


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AdequacyResult(Result):
    """Yearly indices. `remainder_eens_mwh` is the sampled part of EENS, from the `uncovered_probability`."""

    study: ClassVar[str] = "adequacy"
    lolp: float
    lole_hours: float
    eens_mwh: float
    eens_std_error: float
    lolp_std_error: float
    frequency_per_year: float
    duration_hours: float | None
    states: int
    sampled_states: int
    uncovered_probability: float
    remainder_eens_mwh: float
    rounding_error_mwh: float
    buses: pd.DataFrame
    components: pd.DataFrame
    _grid: Grid
    _reliability: Reliability

    def at(self, unavailability: ArrayLike) -> "AdequacyResult":
        """Every index for other unavailabilities, in the order of `components`, without solving again."""
        result = _indices(self._grid, self._reliability, self._checked(unavailability))
        return replace(result, notes=self.notes, warnings=self.warnings, options=self.options)

    def bounds(self, low: ArrayLike, high: ArrayLike) -> pd.DataFrame:
        """Bounds on EENS and LOLP, then on each component's sensitivities, for unavailabilities within a box."""
        box, hours = (self._checked(low), self._checked(high)), self._reliability.curve.year_hours
        if (box[0] > box[1]).any():
            raise InputError("low must not exceed high")
        columns = {}
        for name, index, scale in (("eens", self._reliability.eens, 1), ("lolp", self._reliability.lole, hours)):
            for side, value, gradient in zip(
                ("low", "high"), index.bounds(*box), index.gradient_bounds(*box), strict=True
            ):
                columns[f"{name}_{side}"] = np.append(value, gradient) / scale
        return pd.DataFrame(columns, index=["system", *self.components["name"]])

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
    time_limit: float = DEFAULT_TIME_LIMIT,
    **options: Unpack[GridOptions],
) -> AdequacyResult:
    """System and per-bus reliability of a grid, and each component's sensitivity.

    `grid` is a built-in name, a case folder, a network file or a pandapower net; the last two need `components`.
    """
    clock, setup = Clock(time_limit), StateSetup.of(options)
    with setup.open_workers() as workers:
        case = setup.read(grid, components)
        unavailability = case.components.frame["forced_outage_rate"].to_numpy(float)
        reliability = copper_plate(case)
        with state_engine(reliability, unavailability[None], setup, workers) as engine:
            if engine:
                reliability = engine.solve(clock.after(0.9))
    note_accuracy(reliability, unavailability)
    return replace(_indices(case, reliability, unavailability), options=vars(setup))


def _indices(grid: Grid, reliability: Reliability, unavailability: Floats) -> AdequacyResult:
    frame, year_hours = grid.components.frame, reliability.curve.year_hours
    eens, eens_gradient = reliability.eens.value_and_gradient(unavailability)
    lole, lole_gradient = reliability.lole.value_and_gradient(unavailability)
    remainder, error = reliability.remainder(unavailability)
    repair_hours = frame["repair_hours"].to_numpy(float)
    failures_per_hour = np.divide(
        unavailability,
        repair_hours,
        out=frame["failure_rate_per_year"].to_numpy(float) / HOURS_PER_YEAR,
        where=repair_hours > 0,
    )
    frequency = reliability.frequency_per_year(unavailability, failures_per_hour)
    return AdequacyResult(
        case=grid.name,
        lolp=min(lole / year_hours, 1.0),
        lole_hours=min(lole, year_hours),
        eens_mwh=eens,
        eens_std_error=error,
        lolp_std_error=reliability.remainder(unavailability, HOURS)[1] / year_hours,
        frequency_per_year=frequency,
        duration_hours=lole / frequency if frequency > 1e-12 * lole else None,
        states=reliability.enumerated_count + reliability.sample_count,
        sampled_states=reliability.sample_count,
        uncovered_probability=reliability.uncovered_probability(unavailability),
        remainder_eens_mwh=remainder,
        rounding_error_mwh=reliability.rounding_error_mwh(unavailability),
        buses=_by_bus(grid, reliability, unavailability),
        components=identities(frame).assign(
            unavailability=unavailability, eens_sensitivity=eens_gradient, lolp_sensitivity=lole_gradient / year_hours
        ),
        _grid=grid,
        _reliability=reliability,
    )


def _by_bus(grid: Grid, reliability: Reliability, unavailability: Floats) -> pd.DataFrame:
    buses = grid.network.buses
    node, load = buses["node"].to_numpy(), buses["load_mw"].to_numpy()
    energy, hours = reliability.by_node(unavailability)
    share = np.divide(load, grid.network.load_mw[node], out=np.zeros(len(load)), where=load > 0)
    lole = np.minimum(hours[node], reliability.curve.year_hours) * (load > 0)
    return buses.drop(columns="node").assign(
        eens_mwh=energy[node] * share, lolp=lole / reliability.curve.year_hours, lole_hours=lole
    )
