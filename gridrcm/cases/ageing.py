"""What is known of each component's ageing, and how far a plan may lean on it."""

import math
from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.grid import Grid
from gridrcm.cases.grid.components import INTERVAL_COLUMNS
from gridrcm.cases.grid.defaults import HAZARD_COLUMNS
from gridrcm.cases.posterior import PRIOR, Posterior
from gridrcm.cases.stored_posteriors import posteriors_of
from gridrcm.errors import InputError, check_option, choose, listing
from gridrcm.messages import warn

POSTERIOR, BEST_FIT = "posterior", "best-fit"
UNKNOWN = "unknown"  # in case.toml: the posterior, which with no records is the prior
USUAL_MAX_STEP, USUAL_CAUTION = 2.0, 0.5


@dataclass(frozen=True)
class Ageing:
    """Each entry is a component's. One with no posterior, and not on the prior, has its hazard in its own columns.

    Under `is_best_fit`, the posteriors only judge the plan.
    """

    posteriors: tuple[Posterior | None, ...]
    is_on_prior: Bools
    max_step: Floats
    caution: float
    is_best_fit: bool

    @property
    def basis(self) -> str | None:
        """The `ageing` option that gives the same again."""
        return BEST_FIT if self.is_best_fit else POSTERIOR if self.is_on_prior.any() else None

    @property
    def is_fitted(self) -> Bools:
        return np.array([each is not None for each in self.posteriors])

    @property
    def is_uncertain(self) -> Bools:
        return self.is_fitted | self.is_on_prior

    @property
    def is_planned_on_draws(self) -> Bools:
        return self.is_uncertain & (not self.is_best_fit)


def read_ageing(grid: Grid, is_own: Bools, ageing: str | None, max_step: float | None, caution: float | None) -> Ageing:
    """Arguments override the case's settings. `is_own` marks the components whose hazard is a user's function."""
    settings, frame = grid.settings, grid.components.frame
    if ageing is not None:
        ageing = choose("ageing", ageing, (POSTERIOR, BEST_FIT))
    elif stated := settings.text("ageing"):
        ageing = choose(f"ageing in {settings.source}:", stated, (POSTERIOR, BEST_FIT, UNKNOWN))
    is_best_fit, is_marked = ageing == BEST_FIT, (frame["posterior"] != "").to_numpy() & ~is_own
    try:
        posteriors = posteriors_of(grid, is_marked & (frame["posterior"] != PRIOR).to_numpy())
    except InputError as error:
        if not is_best_fit:
            raise
        warn(f"The saving has no range. {error}")
        posteriors = (None,) * len(frame)
    is_fitted = np.array([each is not None for each in posteriors])
    is_blank = ~frame[[f"states_{name}" for name in HAZARD_COLUMNS]].any(axis=1).to_numpy()
    is_on_prior = is_blank & ~is_fitted & ~is_own & (is_marked | (ageing is not None)) & (not is_best_fit)
    if (is_older := frame[INTERVAL_COLUMNS].notna().any(axis=1).to_numpy() & ~is_marked & ~is_own).any():
        warn(
            f"{listing(frame['name'][is_older])}: a best fit with no posterior. The plan takes it as the truth, so it "
            "may cost more than today's practice, and its saving has no range. Run gridrcm fit --into again."
        )
    if max_step != math.inf:
        check_option("max_step", max_step, least=1)
    if max_step is None and settings.values.get("max_step") == math.inf:
        max_step = math.inf
    step = settings.number("max_step", least=1) if max_step is None else max_step
    is_limited = (is_marked | is_on_prior) & (not is_best_fit)
    steps = np.where(is_limited, USUAL_MAX_STEP, math.inf) if step is None else np.full(len(frame), float(step))
    caution = settings.number("caution", caution, least=0, most=10)
    return Ageing(posteriors, is_on_prior, steps, USUAL_CAUTION if caution is None else caution, is_best_fit)
