"""Whether a load curve can stand for a year, as a yearly figure needs."""

import math

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.errors import InputError
from gridrcm.units import DAYS_PER_YEAR

SLACK_DAYS = 15.5  # two weeks, and the day or so by which 52 weeks fall short of a year


def check_whole_year(curve: LoadCurve) -> None:
    fault = year_fault(curve)
    if fault:
        raise InputError(fault)


def year_fault(curve: LoadCurve) -> str:
    """Why the curve gives no yearly figure, or nothing if it gives one."""
    if curve.unplaced:
        return curve.unplaced
    if curve.is_typical or curve.is_levels:
        return ""
    covered = _times_covered(curve)
    lacking = np.maximum(1 - covered, 0).sum()
    if lacking > SLACK_DAYS:
        return (
            f"{curve.source}: lacks {lacking:.0f} of the year's days, so it gives no yearly figure, and serves only a "
            "calendar of its own season. Give a whole year. A single day or week that is typical of the whole year "
            "is given without dates."
        )
    years = round(covered.mean())
    if np.abs(covered - years).sum() > SLACK_DAYS * years:
        return (
            f"{curve.source}: holds {covered.sum():,.0f} days, so a yearly figure would count some seasons more often "
            "than others. Keep only whole years."
        )
    return ""


def _times_covered(curve: LoadCurve) -> Floats:
    """How many times the curve holds each day of the year, counted from its own first day."""
    has_value = np.bincount(curve.steps_from_first)
    step_edges = np.arange(len(has_value) + 1) * curve.step_hours / 24
    days_held = np.append(0, has_value.cumsum()) * curve.step_hours / 24
    years = math.ceil(step_edges[-1] / DAYS_PER_YEAR)
    day_edges = np.arange(years * DAYS_PER_YEAR + 1)
    by_day = np.diff(np.interp(day_edges, step_edges, days_held))
    return by_day.reshape(years, DAYS_PER_YEAR).sum(axis=0)
