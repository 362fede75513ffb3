"""Settling each component's hazard: its own columns, a posterior, or the prior."""

import math
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.ageing import BEST_FIT, PAPER, POSTERIOR, Ageing
from gridrcm.cases.grid import Grid
from gridrcm.cases.posterior import Posterior
from gridrcm.cases.radial.planned import PlannedSections
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError, check_option, choose
from gridrcm.messages import assume, warn
from gridrcm.readers.grid.defaults import HAZARD_COLUMNS
from gridrcm.readers.grid.fitted import OLDER_FIT
from gridrcm.readers.posterior import PRIOR
from gridrcm.readers.practice import USUAL_STEP
from gridrcm.readers.stored_posteriors import posteriors_of

UNKNOWN = "unknown"  # stored templates say this for the posterior, which with no records is the prior
USUAL_CAUTION = 1.0


def read_ageing(
    grid: Grid | PlannedSections, is_own: Bools, basis: str | None, max_step: float | None, caution: float | None
) -> tuple[Ageing, pd.DataFrame]:
    """The ageing, and the components with the hazards to plan on. Cells left to a posterior or the prior are blank.

    Arguments override the case's settings. `is_own` marks the components whose hazard is a user's function.
    """
    frame = grid.components.frame.copy()
    basis = _basis(grid.settings, basis)
    has_life = frame["has_life"].to_numpy(bool)
    _fill_as_steady(frame, has_life)
    frame.loc[has_life, "oldest_age_years"] = np.nan
    was_fitted = (frame["posterior"] != "").to_numpy() & ~is_own & ~has_life
    posteriors = _posteriors(grid, was_fitted & (frame["posterior"] != PRIOR).to_numpy(), basis)
    has_posterior = np.array([each is not None for each in posteriors])
    is_blank = frame[HAZARD_COLUMNS].isna().any(axis=1).to_numpy() & ~is_own
    older_fits = frame.reset_index(drop=True)[(frame["posterior"] == OLDER_FIT).to_numpy() & ~is_blank & ~has_life]
    if basis == BEST_FIT:
        is_unknown = np.zeros(len(frame), bool)
        _fill_as_the_paper(frame, is_blank)
    else:
        # A best fit alone is no ground for a plan, which would go wherever that fit errs on the kind side.
        lost_posterior = was_fitted & ~has_posterior & (frame["posterior"] != PRIOR).to_numpy()
        frame.loc[lost_posterior, [*HAZARD_COLUMNS, "hazard_factor", "age_factor"]] = np.nan
        is_unknown = lost_posterior | (is_blank & ~has_posterior & (was_fitted | (basis == POSTERIOR)))
        _fill_as_the_paper(frame, is_blank & ~is_unknown & ~has_posterior)
    gets_no_work = frame["gets_no_work"].to_numpy(bool)
    # The prior is scaled to the ages that today's work leaves. With no work and no records, nothing shows wear.
    _fill_as_steady(frame, is_unknown & gets_no_work)
    assume("beta", "1 (no wear) where no work is done and no records show wear", (is_unknown & gets_no_work).sum())
    is_on_prior = is_unknown & ~gets_no_work
    assume("beta", "unknown, so the plan rests on the prior", is_on_prior.sum())
    is_limited = (has_posterior | is_on_prior) & (basis != BEST_FIT)
    steps = np.where(gets_no_work | has_life, math.inf, _max_steps(grid.settings, max_step, is_limited))
    caution = grid.settings.number("caution", caution, least=0, most=10)
    caution = USUAL_CAUTION if caution is None else caution
    return Ageing(basis, posteriors, is_on_prior, steps, caution, older_fits), frame


def _basis(settings: Settings, asked: str | None) -> str:
    known = (POSTERIOR, BEST_FIT, PAPER)
    if asked is not None:
        return choose("ageing", asked, known)
    stated = choose(f"ageing in {settings.source}:", settings.text("ageing") or POSTERIOR, (*known, UNKNOWN))
    return POSTERIOR if stated == UNKNOWN else stated


def _posteriors(grid: Grid | PlannedSections, was_fitted: Bools, basis: str) -> tuple[Posterior | None, ...]:
    try:
        return posteriors_of(grid, was_fitted)
    except InputError as error:
        if basis != BEST_FIT:
            raise
        warn(f"The saving has no range. {error}")
        return (None,) * len(was_fitted)


def _fill_as_the_paper(frame: pd.DataFrame, rows: Bools) -> None:
    """The hazard of Zhao et al. It gives about the stated failure rate only under a yearly service."""
    rate = frame["failure_rate_per_year"]
    cells: tuple[tuple[str, Any, float | str], ...] = (
        ("beta", 3.0, 3.0),
        ("alpha1", 0.6 * rate, "0.6 × the failure rate"),
        ("alpha2", 0.3 * rate, "0.3 × the failure rate"),
    )
    for column, value, rule in cells:
        is_filled = rows & frame[column].isna()
        frame[column] = frame[column].mask(is_filled, value)
        assume(column, rule, is_filled.sum())


def _fill_as_steady(frame: pd.DataFrame, rows: Bools) -> None:
    frame["alpha1"] = frame["alpha1"].mask(rows, frame["failure_rate_per_year"])
    frame.loc[rows, ["alpha2", "beta", "hazard_factor", "age_factor"]] = [0.0, 1.0, 1.0, 1.0]


def _max_steps(settings: Settings, max_step: float | None, is_limited: Bools) -> Floats:
    """A stated step limit holds for every component, and the usual one where the hazard is uncertain."""
    if max_step is None and settings.values.get("max_step") == math.inf:
        max_step = math.inf
    elif max_step is None:
        max_step = settings.number("max_step", least=1)
    elif max_step != math.inf:
        check_option("max_step", max_step, least=1)
    if max_step is None:
        return np.where(is_limited, USUAL_STEP, math.inf)
    return np.full(len(is_limited), float(max_step))
