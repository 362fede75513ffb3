"""Putting a maintenance case together from a grid or a feeder, its settings and the user's options."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridrcm.cases.grid import Grid
from gridrcm.cases.maintenance import RANDOM, SCHEDULED, MaintenanceCase, Recovery
from gridrcm.cases.own_functions import ExtraCost, Hazards, Rate, hazards_by_component
from gridrcm.cases.radial.planned import PlannedSections
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError, choose, listing
from gridrcm.messages import assume, warn
from gridrcm.readers.ageing import read_ageing
from gridrcm.readers.practice import missing_practice, with_practice_and_limits
from gridrcm.readers.tables import Table


def maintenance_case(
    grid: Grid | PlannedSections,
    lost_load_cost: float | None = None,
    labour_cost: float | None = None,
    recovery: Recovery | float | None = None,
    ageing: str | None = None,
    max_step: float | None = None,
    caution: float | None = None,
    hazard: Hazards | None = None,
    extra_cost: ExtraCost | None = None,
    planned_outages: str | None = None,
) -> MaintenanceCase:
    """Arguments override the case's settings. A number for `recovery` overrides the scale alone."""
    settings = grid.settings
    if grid.components.frame.empty:
        raise InputError(f"{grid.components.source}: lists no component in service, so there is nothing to maintain")

    missing = _missing_money(grid, lost_load_cost, labour_cost) + missing_practice(grid.components, settings)
    if missing:
        raise InputError("\n".join(missing))
    grid = replace(grid, components=with_practice_and_limits(grid.components, settings))
    hazards = _own_hazards(hazard, grid.components.frame)
    is_own = np.array([rate is not None for rate in hazards])
    known, frame = read_ageing(grid, is_own, ageing, max_step, caution)
    recovery = _recovery(settings, recovery)
    _state_recovery(recovery, frame[~known.is_planned_on_draws], has_others=bool(known.is_planned_on_draws.any()))
    return MaintenanceCase(
        grid=replace(grid, components=Table(grid.components.source, frame)),
        currency=settings.text("currency"),
        lost_load_cost_per_mwh=settings.number("lost_load_cost_per_mwh", lost_load_cost, least=0) or 0.0,
        labour_cost_per_hour=settings.number("labour_cost_per_hour", labour_cost, least=0) or 0.0,
        recovery=recovery,
        ageing=known,
        hazards=hazards,
        extra_cost=extra_cost,
        planned_outages=_planned_outages(settings, planned_outages),
    )


def _own_hazards(hazard: Hazards | None, frame: pd.DataFrame) -> tuple[Rate | None, ...]:
    rates = hazards_by_component(hazard, frame)
    is_overruled = frame["has_life"].to_numpy(bool) & np.array([rate is not None for rate in rates])
    if is_overruled.any():
        warn(f"Your hazard does not apply to assets that have a life: {listing(frame['name'][is_overruled])}.")
    return tuple(None if overruled else rate for rate, overruled in zip(rates, is_overruled, strict=True))


def _missing_money(grid: Grid | PlannedSections, lost_load_cost: float | None, labour_cost: float | None) -> list[str]:
    given = {
        ("lost_load_cost_per_mwh", "--lost-load-cost"): lost_load_cost,
        ("labour_cost_per_hour", "--labour-cost"): labour_cost,
    }
    return [
        f"{grid.name}: {key} is not given; set it in case.toml, or pass {flag}"
        for (key, flag), override in given.items()
        if grid.settings.number(key, override, least=0) is None
    ]


def _recovery(settings: Settings, asked: Recovery | float | None) -> Recovery:
    if isinstance(asked, Recovery):
        return asked
    return Recovery(
        settings.number("recovery_scale", asked, above=0, most=8) or 1.0,
        settings.numbers("hazard_factors", above=0, most=10),
        settings.numbers("age_factors", least=0, most=1),
    )


def _state_recovery(recovery: Recovery, stated_hazards: pd.DataFrame, *, has_others: bool) -> None:
    for column, given, rule in (
        ("hazard_factor", recovery.hazard_factors, "1 + i/(8i + 6) at service i"),
        ("age_factor", recovery.age_factors, "i/(8i + 6) at service i"),
    ):
        if not len(given):
            assume(column, rule, stated_hazards[column].isna().sum())
        elif has_others:
            warn(f"The list of {column}s does not apply to components that are planned on a posterior or the prior.")


def _planned_outages(settings: Settings, asked: str | None) -> str:
    if asked is not None:
        return choose("planned_outages", asked, (RANDOM, SCHEDULED))
    stated = settings.text("planned_outages") or SCHEDULED
    return choose(f"planned_outages in {settings.source}:", stated, (RANDOM, SCHEDULED))
