"""Tabulated curves of any shape, and the methods on them, against brute force."""

import numpy as np
import pytest

from gridrcm.models.maintenance import tabulated
from gridrcm.models.maintenance.plans import Domain
from gridrcm.models.maintenance.tabulated import Table, Tabulated

CELLS = (9, 4)


def random_curve(seed, count):
    """A smooth term, a random walk and steps with flat stretches, under weights of either sign or none."""
    random = np.random.default_rng(seed)
    years = np.geomspace(random.uniform(0.05, 0.2, 5), random.uniform(5, 12, 5), count, axis=-1)
    walk = random.normal(size=years.shape).cumsum(axis=1) / np.sqrt(count)
    table = Table(years, np.array([np.cos(3 * np.log(years)) + years**2 / 20, walk, np.round(2 * walk)]))
    inverse, constant, *weights = random.normal(size=(5, *CELLS)) * (random.random((5, *CELLS)) < 0.6)
    shortest, longest = np.sort(np.exp(random.uniform(np.log(0.2), np.log(5), (2, *CELLS))), axis=0)
    longest[0] = shortest[0]
    curve = Tabulated(inverse, constant, np.array(weights), random.integers(5, size=CELLS), table)
    return curve, Domain(np.ones(CELLS, bool), shortest, longest)


def by_hand(curve, cell, years):
    nodes, terms = curve.table.intervals[curve.rows[cell]], curve.table.values[:, curve.rows[cell]]
    tabled = np.interp(-1 / years, -1 / nodes, curve.weights[:, *cell] @ terms)
    return curve.inverse[cell] / years + curve.constant[cell] + tabled


@pytest.mark.parametrize(("seed", "count"), list(enumerate([2, 3, 17, 64, 401, 4000])))
def test_a_table_equals_dense_brute_force(seed, count, monkeypatch):
    monkeypatch.setattr(tabulated, "MOST_VALUES", 7 * count)
    curve, domain = random_curve(seed, count)
    best, least = curve.lowest(domain.shortest, domain.longest)
    ceiling = np.median(least, axis=1) + 0.1
    span = domain.where(curve, ceiling)
    for cell in np.ndindex(CELLS):
        limits = domain.shortest[cell], domain.longest[cell]
        years = np.clip(np.append(np.geomspace(*limits, 5000), curve.table.intervals[curve.rows[cell]]), *limits)
        values = by_hand(curve, cell, years)
        np.testing.assert_allclose(curve.cells(*cell)(years), values, atol=1e-11)
        assert least[cell] == pytest.approx(values.min(), abs=1e-11)
        assert best[cell] == pytest.approx(years[values <= values.min() + 1e-13].max(), rel=1e-9)
        below = years[values <= ceiling[cell[0]]]
        assert span.allowed[cell] == bool(below.size)
        if below.size:
            assert span.shortest[cell] <= below.min() and below.max() <= span.longest[cell]
            for end in {span.shortest[cell], span.longest[cell]} - set(limits):
                assert by_hand(curve, cell, end) == pytest.approx(ceiling[cell[0]], abs=1e-9)


def test_arithmetic_on_tables_shares_the_table():
    curve, domain = random_curve(0, 50)
    years, factors = domain.longest, np.arange(CELLS[0]) - 3.0
    changed = (curve + factors * curve).with_constant_column(factors)
    expected = np.column_stack([(1 + factors[:, None]) * curve(years), factors])
    np.testing.assert_allclose(changed(np.column_stack([years, years[:, 0]])), expected, atol=1e-12)
    np.testing.assert_allclose(curve.slope(years), (curve(years + 1e-7) - curve(years)) / 1e-7, rtol=1e-4, atol=1e-6)
    assert changed.table is curve.table
