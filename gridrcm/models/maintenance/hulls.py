"""Linear constraints that hold each component near the convex hull of its plans. They cut off no plan."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from gridrcm.arrays import Bools, Floats
from gridrcm.models.maintenance.curve import CostCurve, closed_form
from gridrcm.models.maintenance.exact_eens import LEAST_CHANCE
from gridrcm.models.maintenance.model_data import ModelData
from gridrcm.models.maintenance.option_lists import OptionList, fine_lists

TANGENTS = 9  # to each power of T, under each ratio
HULL_STEP = 0.04  # between the intervals of the hull's corners, as a share
SAG_PLACES = 7  # at which the sag of a curve below its chord is measured
SAG_MARGIN = 1.05  # raises the measured sag, for what lies between those places


class _Line(NamedTuple):
    intercept: float
    slope: float
    side: int  # +1 if the curve lies above the line, and −1 if below


def add_powers(m: pyo.ConcreteModel, data: ModelData) -> None:
    """T, 1/T and T^(β−1) are split by ratio, so that costs are linear in them. Perspective cuts link the three."""
    power = closed_form(data.problem.cycles.own_cost).power
    exponent = {"inverse": [-1.0] * len(m.components), "wear": power[:, 0].tolist()}
    m.shapes = pyo.Set(initialize=list(exponent))
    m.part = pyo.Var(m.options, domain=pyo.NonNegativeReals)
    m.raised = pyo.Var(m.shapes, m.options, domain=pyo.NonNegativeReals)

    def parts_add_up(m: pyo.ConcreteModel, k: int) -> Any:
        return m.interval[k] == sum(m.part[k, n] for n in data.ratios(k))

    def powers_add_up(m: pyo.ConcreteModel, shape: str, k: int) -> Any:
        parts = sum(m.raised[shape, k, n] for n in data.ratios(k))
        return m.interval[k] ** exponent[shape][k] == parts

    def not_shorter(m: pyo.ConcreteModel, k: int, n: int) -> Any:
        return m.part[k, n] >= data.shortest(k, n) * m.chosen[k, n]

    def not_longer(m: pyo.ConcreteModel, k: int, n: int) -> Any:
        return m.part[k, n] <= data.longest(k, n) * m.chosen[k, n]

    m.not_shorter = pyo.Constraint(m.options, rule=not_shorter)
    m.not_longer = pyo.Constraint(m.options, rule=not_longer)
    m.parts_add_up = pyo.Constraint(m.components, rule=parts_add_up)
    m.powers_add_up = pyo.Constraint(m.shapes, m.components, rule=powers_add_up)
    m.cuts = pyo.ConstraintList()
    for shape, k, n in m.shapes * m.options:
        for line in _envelope(exponent[shape][k], *data.limits(k, n)):
            above_line = m.raised[shape, k, n] - line.intercept * m.chosen[k, n] - line.slope * m.part[k, n]
            m.cuts.add(line.side * above_line >= 0)


def _envelope(power: float, low: float, high: float) -> list[_Line]:
    """Lines that enclose T^power on a range: tangents on one side, and the chord on the other."""
    is_concave = 0 < power < 1
    tangent_side = -1 if is_concave else 1
    lines = []
    for years in np.unique(np.geomspace(low, high, TANGENTS).round(9)).tolist():
        intercept = (1 - power) * years**power
        lines.append(_Line(intercept, power * years ** (power - 1), tangent_side))
    chord_slope = 0.0
    if high - low > 1e-9:
        chord_slope = (high**power - low**power) / (high - low)
    lines.append(_Line(low**power - chord_slope * low, chord_slope, -tangent_side))
    return lines


def add_convex_hulls(m: pyo.ConcreteModel, data: ModelData, helpful: Bools) -> None:
    """Any plan is a `blend` of two neighbours on the fine list, and its figures are at least the blend's, less a sag.

    So ln U and ln(1 − U), which are not convex in T, are tied to the costs by linear constraints.
    """
    lists = fine_lists(data.problem.cycles, data.domain, HULL_STEP)
    m.blend = pyo.Var([key for each in lists for key in each.keys], bounds=(0, 1))
    m.hull = pyo.ConstraintList()
    for each in lists:
        _add_convex_hull(m, data, each, is_helpful=bool(helpful[each.component]))


def _add_convex_hull(m: pyo.ConcreteModel, data: ModelData, options: OptionList, *, is_helpful: bool) -> None:
    k = options.component
    cycles = data.problem.cycles
    money_unit = data.problem.money_unit
    blend = np.array([m.blend[key] for key in options.keys])
    ceiling = 1.0
    if is_helpful:
        ceiling = max(cycles.cheapest_unavailability[k], LEAST_CHANCE)

    def blended(values: Floats, among: Bools | slice = slice(None)) -> Any:
        return LinearExpression(linear_coefs=values[among].tolist(), linear_vars=list(blend[among]))

    def floor_of(figure: Callable[[Floats], Floats]) -> Any:
        return blended(_below_curve(options, figure))

    def cost_floor(cost: CostCurve) -> Any:
        return floor_of(lambda years: options.at(cost, years) / money_unit)

    def counted(years: Floats) -> Floats:
        return np.clip(options.at(cycles.unavailability, years), LEAST_CHANCE, ceiling)

    for n in data.ratios(k):
        has_ratio = options.ratios == n
        m.hull.add(m.chosen[k, n] == blended(np.ones(len(blend)), has_ratio))
        m.hull.add(m.part[k, n] == blended(options.years, has_ratio))
    m.hull.add(m.own_cost[k] / money_unit >= cost_floor(cycles.own_cost))
    m.hull.add(m.planned_cost[k] / money_unit >= cost_floor(cycles.planned_cost))
    m.hull.add(m.log_out[k] >= floor_of(lambda years: np.log(counted(years))))
    m.hull.add(m.log_in[k] >= floor_of(lambda years: np.log1p(-counted(years))))


def _below_curve(options: OptionList, figure: Callable[[Floats], Floats]) -> Floats:
    """The figure at each option, lowered so that the chords to its neighbours stay below the curve."""
    has_next = np.append(options.ratios[1:] == options.ratios[:-1], False)
    next_years = np.where(has_next, np.roll(options.years, -1), options.years)
    shares = np.linspace(0, 1, SAG_PLACES + 2)[:, None]
    curve = figure(options.years + shares * (next_years - options.years))
    at_option = curve[0]
    chord = at_option + shares * (curve[-1] - at_option)
    sag_to_next = SAG_MARGIN * (chord - curve).max(axis=0)
    sag_to_previous = np.roll(sag_to_next, 1)
    return at_option - np.maximum(sag_to_next, sag_to_previous)
