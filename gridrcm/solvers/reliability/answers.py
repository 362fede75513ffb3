"""What an assessment is asked, and what it answers, whichever estimator ran."""

from typing import NamedTuple, Protocol

from gridrcm.arrays import Bools, Floats
from gridrcm.models.reliability.expectation import Expectation
from gridrcm.models.reliability.frequency import Reliefs
from gridrcm.models.reliability.solved_states import Reliability


class Surrogate(NamedTuple):
    """EENS as a function that an optimiser can call. It says nothing of a component that is not `is_known`."""

    eens: Expectation
    is_known: Bools
    level_error_mwh: float | None = None  # where its level was sampled apart from its slopes


class Aim(Protocol):
    """The optimiser that a surrogate is for. Its plans are given as unavailabilities."""

    @property
    def today(self) -> Floats: ...

    @property
    def has_limits(self) -> bool: ...

    @property
    def has_cap(self) -> bool: ...

    def free_response(self) -> Floats:
        """The best plan on the copper plate, with no budget or cap."""

    def response(self, surrogate: Surrogate, deadline: float) -> Floats: ...

    def regret(self, gradient: Floats, error: Floats) -> Floats:
        """What each component loses on average, if its plan answers a sensitivity that is off by this error."""

    def cost_at(self, eens_mwh: float) -> float:
        """About what a plan with this EENS costs in all."""


class Marginal(NamedTuple):
    """∂EENS/∂U and ∂LOLE/∂U by component, and the surrogate renewed at their point if there was time."""

    gradient: Floats
    error: Floats
    eens: Expectation | None


class Check(NamedTuple):
    """The fall in EENS from one plan to another, on states that played no part in choosing either."""

    saved_mwh: float
    error_mwh: float
    states: int


class Indices(NamedTuple):
    """By plan. The `check` is from the first plan to the last."""

    eens_mwh: Floats
    eens_error: Floats
    lolp: Floats
    lolp_error: Floats
    check: Check | None
    is_thin: bool = False  # whether the sample is too thin to give any figure


class Survey(NamedTuple):
    """All that `adequacy` reports comes from these."""

    solved: Reliability
    reliefs: Reliefs | None
    marginal: Marginal
    is_thin: bool = False
