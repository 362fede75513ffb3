"""The wind's moment on a pole, and the chance that the pole breaks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from gridrcm.arrays import Floats, Ints

# Far below anything that the normal tail of a strength can be trusted for.
NEGLIGIBLE_PROBABILITY = 1e-12


@dataclass(frozen=True)
class Poles:
    """By pole type. The moment at the base is `moment_per_v2` × wind², in kN·m; strength is normal."""

    moment_per_v2: Floats
    mean_strength: Floats
    strength_deviation: Floats

    @classmethod
    def of(cls, types: pd.DataFrame) -> "Poles":
        p = {name: types[name].to_numpy(float) for name in types.columns[1:]}
        height, top, base = p["height_m"], p["top_diameter_m"], p["base_diameter_m"]
        across = np.sin(np.radians(p["wind_angle_deg"])) ** 2
        conductor = p["unevenness"] * p["conductor_shape"] * p["conductor_diameter_m"] * p["wind_span_m"] * across
        insulators = p["insulator_strings"] * p["insulators_per_string"] * p["insulator_area_m2"]
        shaft = p["gust_factor"] * p["shaft_shape"] * (top + base) / 2 * height
        shaft_arm = height / 3 * (2 * top + base) / (top + base)
        per_pressure = (conductor + insulators) * (height + 2 * p["lower_arm_height_m"]) + shaft * shaft_arm
        mean = p["strength_factor"] * p["check_moment_knm"]
        return cls(
            p["height_factor"] * per_pressure * (1 + p["deflection_factor"]) / 1600, mean, p["strength_cov"] * mean
        )

    def fragility(self, kind: Ints, wind_m_s: Floats) -> Floats:
        """P(0 < strength < moment). `kind` broadcasts against the wind."""
        mean, deviation = self.mean_strength[kind], self.strength_deviation[kind]
        probability = ndtr((self.moment_per_v2[kind] * wind_m_s**2 - mean) / deviation) - ndtr(-mean / deviation)
        return np.where(probability < NEGLIGIBLE_PROBABILITY, 0, probability)
