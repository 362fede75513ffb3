"""Each component's posterior, from the table that `fit --into` wrote."""

import numpy as np

from gridrcm.arrays import Bools
from gridrcm.cases.grid import Grid
from gridrcm.cases.grid.defaults import HAZARD_COLUMNS
from gridrcm.cases.posterior import FIT_AGAIN, PARAMETERS, Posterior, posterior_path, read_posteriors
from gridrcm.cases.tables import Table, name_key
from gridrcm.errors import listing
from gridrcm.messages import warn

# A spreadsheet saves a small number with three digits, which is no edit.
ROUNDING = 0.006


def posteriors_of(grid: Grid, is_marked: Bools) -> tuple[Posterior | None, ...]:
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
