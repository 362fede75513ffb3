"""A hazard and a cost term of your own: Gompertz ageing for two units, a table for a line, and a fee for each visit."""

import numpy as np

import gridrcm


def gompertz(age_years):
    return 3.0 * np.exp(0.9 * age_years)


def visit_fee(component, interval_years, cycle_ratio):
    return (2.0 if component.element == "line" else 0.0) / interval_years


BATHTUB = [(0, 2.0), (0.3, 0.8), (2, 0.8), (6, 4.0)]  # age in years, and failures a year

result = gridrcm.maintain("rbts", hazard={"G1": gompertz, "G4": gompertz, "L9 (5-6)": BATHTUB}, extra_cost=visit_fee)
print(result.status, result.plan.total_cost, result.plan.extra_cost)
