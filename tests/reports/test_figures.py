"""Money, times and chances, as a report writes them."""

import numpy as np
import pytest

from gridrcm.reports.figures import DAYS_PER_MONTH, Currency, chance, duration, rounded


@pytest.mark.parametrize(
    ("label", "shown"),
    [
        ("10⁴ CNY", "182,800 CNY"),
        ("× 10^4 CNY", "182,800 CNY"),
        ("1e4 CNY", "182,800 CNY"),
        ("10,000 CNY", "182,800 CNY"),
        ("1000 EUR", "18,280 EUR"),
        ("EUR", "18.28 EUR"),
        ("kEUR", "18.28 kEUR"),
        ("", "18.28"),
        ("2020 USD", "18.28 × 2020 USD"),
        ("10⁴⁴ CNY", "18.28 × 10⁴⁴ CNY"),
        ("1000.5 EUR", "18.28 × 1000.5 EUR"),
    ],
)
def test_only_a_plain_multiple_is_multiplied_out(label, shown):
    currency = Currency.of(label)
    assert currency.amount(18.28) == shown
    assert bool(currency.notes) == ("18.28" not in shown)


def test_an_error_is_multiplied_with_its_amount():
    assert Currency.of("10⁴ CNY").amount(18.28, 0.42) == "182,800 ± 4,200 CNY"


@pytest.mark.parametrize(
    ("days", "shown"),
    [
        (425.8, "14 months"),
        (365, "12 months"),
        (1825, "5 years"),
        (1500, "4.1 years"),
        (100, "14 weeks"),
        (1, "1 day"),
    ],
)
def test_a_time_is_in_the_unit_that_a_planner_would_use(days, shown):
    assert duration(days) == shown


def test_a_time_is_within_a_tenth_of_the_true_one_and_whole_months_stay_whole():
    units = {"day": 1, "week": 7, "month": DAYS_PER_MONTH, "year": 365}
    for days in np.geomspace(7, 100_000, 2000):
        number, unit = duration(days).split()
        assert float(number.replace(",", "")) * units[unit.rstrip("s")] == pytest.approx(days, rel=0.1)
    assert [duration(months * DAYS_PER_MONTH) for months in range(2, 36)] == [f"{n} months" for n in range(2, 36)]


@pytest.mark.parametrize(
    ("probability", "shown"),
    [
        (0, "0%"),
        (1, "100%"),
        (0.99999, "over 99.9%"),
        (0.25, "25%"),
        (0.004, "0.4% (1 in 250)"),
        (2e-6, "1 in 500,000"),
    ],
)
def test_a_chance_is_never_rounded_to_a_certainty(probability, shown):
    assert chance(probability) == shown


@pytest.mark.parametrize(
    ("value", "shown"), [(182_764.2, "182,800"), (340.0, "340"), (-0.0, "0"), (0.5, "0.5"), (9999.6, "10,000")]
)
def test_a_rounded_number_has_no_needless_digits(value, shown):
    assert rounded(value, 4) == shown
