"""What is known of each component's ageing, and how far a plan may lean on it."""

import math
from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.grid import Grid
from gridrcm.cases.grid.components import HAZARD_COLUMNS, INTERVAL_COLUMNS
from gridrcm.cases.posterior import FIT_AGAIN, PARAMETERS, PRIOR, Posterior, posterior_path, read_posteriors
from gridrcm.cases.tables import Table, name_key
from gridrcm.errors import InputError, check_option, choose, listing
from gridrcm.messages import warn

POSTERIOR, BEST_FIT = "posterior", "best-fit"
UNKNOWN = "unknown"  # in case.toml: the posterior, which with no records is the prior
USUAL_MAX_STEP, USUAL_CAUTION = 2.0, 0.5
# A spreadsheet saves a small number with three digits, which is no edit.
ROUNDING = 0.006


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
        posteriors = _posteriors(grid, is_marked & (frame["posterior"] != PRIOR).to_numpy())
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


def _posteriors(grid: Grid, is_marked: Bools) -> tuple[Posterior | None, ...]:
    table, frame = grid.components, grid.components.frame
    beside = posterior_path(grid.components_source)
    source = beside if beside and beside.is_file() else next(iter(grid.folder.tables.get("posterior", [])), None)
    if source is None and is_marked.any():
        warn(
            f"{table.source}: its posterior table ({beside or 'posterior.csv'}) is missing, so the plan takes the best "
            "fits as the truth, within the step limit. Put it back, or run gridrcm fit --into again."
        )
    if source is not None and (frame["posterior"] == "").all():
        warn(f"{source}: is not used, since no component names it in a 'posterior' column.")
    if source is None or not is_marked.any():
        return (None,) * len(frame)
    stored = read_posteriors(source)
    found = [stored.get(key) if marked else None for key, marked in zip(frame["posterior"], is_marked, strict=True)]
    table.refuse(
        is_marked & np.array([each is None for each in found]),
        "posterior",
        lambda row: f"{source} has no '{row['posterior']}', so it is from another fit; {FIT_AGAIN}",
    )
    table.refuse(
        [bool(each and name_key(each.group) != key) for each, key in zip(found, table.keys("group"), strict=True)],
        "group",
        lambda row: (
            f"is '{row['group']}', but its posterior was fitted for '{stored[row['posterior']].group}'; {FIT_AGAIN}"
        ),
    )
    return _unedited(table, found)


def _unedited(table: Table, found: list[Posterior | None]) -> tuple[Posterior | None, ...]:
    frame, names = table.frame, PARAMETERS[:-1]
    stated = frame[names].assign(**{n: frame[n].where(frame[f"states_{n}"]) for n in HAZARD_COLUMNS}).to_numpy(float)
    fitted = np.array([row if each is None else each.best_fit[:-1] for each, row in zip(found, stated, strict=True)])
    is_found = np.array([each is not None for each in found])
    fitted[is_found, :2] *= frame[["rate_factor"]].fillna(1).to_numpy(float)[is_found]
    differs = ~np.isclose(stated, fitted, rtol=ROUNDING, atol=0, equal_nan=True)
    # A recovery factor that the fit left open is the user's to give.
    differs &= np.isin(names, HAZARD_COLUMNS) | ~np.isnan(fitted)
    if (is_edited := differs.any(axis=1)).any():
        row, column = np.argwhere(differs)[0]
        warn(
            f"{table.source}, row {frame.index[row]}, column '{names[column]}': is not what fit wrote. The posterior "
            f"is stale for {listing(frame['name'][is_edited])}, so the plan takes their own columns as the truth, "
            "within the step limit. Run gridrcm fit --into again, or clear their 'posterior' cells."
        )
    return tuple(None if edited else each for each, edited in zip(found, is_edited, strict=True))
