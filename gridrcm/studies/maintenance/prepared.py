"""A maintenance case made ready for any number of methods, whether it is a grid or radial feeders."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias, Unpack

from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, check_option
from gridrcm.readers.grid import GridSource
from gridrcm.readers.radial.planned import is_radial_case
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.on_feeders import OnFeeders, prepare_feeders
from gridrcm.studies.maintenance.on_grid import OnGrid, prepare_grid
from gridrcm.studies.maintenance.options import MaintenanceOptions

PreparedCase: TypeAlias = OnGrid | OnFeeders


@contextmanager
def prepare(
    source: GridSource,
    components: TableSource | None,
    clock: Clock,
    budget: float | None = None,
    max_eens: float | None = None,
    max_saifi: float | None = None,
    max_saidi: float | None = None,
    *,
    takes_budget: bool = True,
    **options: Unpack[MaintenanceOptions],
) -> Iterator[PreparedCase]:
    """The case, ready for any method. If `takes_budget` is False, the budget that the case states is ignored."""
    limits = {"budget": budget, "max_eens": max_eens, "max_saifi": max_saifi, "max_saidi": max_saidi}
    for name, value in limits.items():
        check_option(name, value, least=0)
    if is_radial_case(source):
        if components is not None:
            raise InputError("components applies only to a grid; a radial case has its own in its sections table")
        yield prepare_feeders(source, options, takes_budget=takes_budget, **limits)
        return
    if max_saifi is not None or max_saidi is not None:
        raise InputError("--max-saifi and --max-saidi apply only to a radial case, whose load points have customers")
    with prepare_grid(source, components, clock, budget, max_eens, takes_budget, **options) as prepared:
        yield prepared
