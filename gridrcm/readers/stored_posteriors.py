"""Each component's posterior, from the table that `fit --into` wrote."""

from gridrcm.arrays import Bools
from gridrcm.cases.grid import Grid
from gridrcm.cases.posterior import Posterior
from gridrcm.cases.radial.planned import PlannedSections
from gridrcm.cases.rows import Sheet, TableSource
from gridrcm.errors import listing
from gridrcm.messages import warn
from gridrcm.readers.grid.fitted import OLDER_FIT
from gridrcm.readers.posterior import FILE, FIT_AGAIN, PRIOR, file_beside, is_written_by_fit, read_posteriors


def posteriors_of(grid: Grid | PlannedSections, is_marked: Bools) -> tuple[Posterior | None, ...]:
    """None for a row that is not marked, or whose fit has no posterior."""
    frame = grid.components.frame
    names = frame["posterior"].where(is_marked, "")
    sources = _sources(grid)
    if sources and (frame["posterior"] == "").all() and not frame["is_in_fit"].any():
        warn(f"{sources[0]}: is not used, since no fitted.csv beside it matches a component. Put that back.")
    is_wanted = ~names.isin(["", PRIOR])
    stored: dict[str, Posterior] = {}
    for source in sources:
        if not names[is_wanted].isin([*stored, OLDER_FIT]).all():
            stored |= read_posteriors(source)
    if (is_lost := is_wanted & ~names.isin(list(stored))).any():
        lost = listing(frame["name"][is_lost].unique())
        warn(f"The fit of {lost} has no posterior, which a plan needs to use the records in full; {FIT_AGAIN}.")
    return tuple(stored.get(name) for name in names)


def _sources(grid: Grid | PlannedSections) -> list[TableSource]:
    """Beside the components table, and then in the case."""
    tables = [grid.components_source, *grid.folder.tables.get("components", [])]
    paths = dict.fromkeys(file_beside(table, FILE) for table in tables)
    sheets = [table for table in grid.folder.tables.get("posterior", []) if isinstance(table, Sheet)]
    return [*(path for path in paths if path and is_written_by_fit(path)), *sheets]
