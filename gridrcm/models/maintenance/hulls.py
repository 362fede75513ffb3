"""Linear constraints that hold each component near the convex hull of its plans. They cut off no plan."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from gridrcm.arrays import Bools, Floats
from gridrcm.models.maintenance.curve import closed_form
from gridrcm.models.maintenance.exact_eens import LEAST_CHANCE
from gridrcm.models.maintenance.model_data import ModelData
from gridrcm.models.maintenance.option_lists import OptionList, fine_lists

TANGENTS = 9
HULL_STEP = 0.04  # between the intervals of the hull's corners, as a share
# A chord's sag is measured at this many places, and then raised by this factor for what lies between them.
SAG_PLACES, SAG_MARGIN = 7, 1.05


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
        return m.interval[k] ** exponent[shape][k] == sum(m.raised[shape, k, n] for n in data.ratios(k))

    def not_shorter(m: pyo.ConcreteModel, k: int, n: int) -> Any:
        return m.part[k, n] >= data.limits(k, n)[0] * m.chosen[k, n]

    def not_longer(m: pyo.ConcreteModel, k: int, n: int) -> Any:
        return m.part[k, n] <= data.limits(k, n)[1] * m.chosen[k, n]

    m.not_shorter = pyo.Constraint(m.options, rule=not_shorter)
    m.not_longer = pyo.Constraint(m.options, rule=not_longer)
    m.parts_add_up = pyo.Constraint(m.components, rule=parts_add_up)
    m.powers_add_up = pyo.Constraint(m.shapes, m.components, rule=powers_add_up)
    m.cuts = pyo.ConstraintList()
    for shape, k, n in m.shapes * m.options:
        for intercept, slope, side in _envelope(exponent[shape][k], *data.limits(k, n)):
            m.cuts.add(side * (m.raised[shape, k, n] - intercept * m.chosen[k, n] - slope * m.part[k, n]) >= 0)


def _envelope(power: float, low: float, high: float) -> list[tuple[float, float, int]]:
    """Lines that T^power lies above (+1) or below (−1) on a range: tangents on one side, the chord on the other."""
    side = -1 if 0 < power < 1 else 1
    points = np.unique(np.geomspace(low, high, TANGENTS).round(9)).tolist()
    chord = (high**power - low**power) / (high - low) if high - low > 1e-9 else 0.0
    tangents = [((1 - power) * t**power, power * t ** (power - 1), side) for t in points]
    return [*tangents, (low**power - chord * low, chord, -side)]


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
    k, cycles, unit = options.component, data.problem.cycles, data.problem.money_unit
    blend = np.array([m.blend[key] for key in options.keys])
    ceiling = max(cycles.cheapest_unavailability[k], LEAST_CHANCE) if is_helpful else 1.0

    def blended(values: Floats, among: Bools | slice = slice(None)) -> Any:
        return LinearExpression(linear_coefs=values[among].tolist(), linear_vars=list(blend[among]))

    def at_least(figure: Callable[[Floats], Floats]) -> Any:
        return blended(_below_curve(options, figure))

    def counted(years: Floats) -> Floats:
        return np.clip(options.at(cycles.unavailability, years), LEAST_CHANCE, ceiling)

    for n in data.ratios(k):
        m.hull.add(m.chosen[k, n] == blended(np.ones(len(blend)), options.ratios == n))
        m.hull.add(m.part[k, n] == blended(options.years, options.ratios == n))
    m.hull.add(m.own_cost[k] / unit >= at_least(lambda years: options.at(cycles.own_cost, years) / unit))
    m.hull.add(m.planned_cost[k] / unit >= at_least(lambda years: options.at(cycles.planned_cost, years) / unit))
    m.hull.add(m.log_out[k] >= at_least(lambda years: np.log(counted(years))))
    m.hull.add(m.log_in[k] >= at_least(lambda years: np.log1p(-counted(years))))


def _below_curve(options: OptionList, figure: Callable[[Floats], Floats]) -> Floats:
    """The figure at each option, lowered so that the chords to its neighbours stay below the curve."""
    has_next = np.append(options.ratios[1:] == options.ratios[:-1], False)
    next_years = np.where(has_next, np.roll(options.years, -1), options.years)
    shares = np.linspace(0, 1, SAG_PLACES + 2)[:, None]
    curve = figure(options.years + shares * (next_years - options.years))
    sags = SAG_MARGIN * (curve[0] + shares * (curve[-1] - curve[0]) - curve).max(axis=0)
    return curve[0] - np.maximum(sags, np.roll(sags, 1))
