"""The wind's moment on a pole, and the chance that the pole breaks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from gridrcm.arrays import Floats, Ints

# Far below anything that the normal tail of a strength can be trusted for.
NEGLIGIBLE_PROBABILITY = 1e-12
V2_PER_KILOPASCAL = 1600  # a wind of V m/s presses with V² / 1600 kN/m²


@dataclass(frozen=True)
class Poles:
    """By pole type. The moment at the base is `moment_per_v2` × wind², in kN·m; strength is normal."""

    moment_per_v2: Floats
    mean_strength: Floats
    strength_deviation: Floats

    @classmethod
    def of(cls, types: pd.DataFrame) -> "Poles":
        pole = {name: types[name].to_numpy(float) for name in types.columns[1:]}
        height = pole["height_m"]
        top = pole["top_diameter_m"]
        base = pole["base_diameter_m"]

        # The areas that the wind presses on, each times its coefficients.
        across = np.sin(np.radians(pole["wind_angle_deg"])) ** 2
        conductor_width = pole["unevenness"] * pole["conductor_shape"] * pole["conductor_diameter_m"]
        conductor_m2 = conductor_width * pole["wind_span_m"] * across
        insulators_m2 = pole["insulator_strings"] * pole["insulators_per_string"] * pole["insulator_area_m2"]
        shaft_m2 = pole["gust_factor"] * pole["shaft_shape"] * (top + base) / 2 * height

        # One phase is at the top, and two are on the lower arm. The shaft's load acts at its centroid.
        phase_heights_m = height + 2 * pole["lower_arm_height_m"]
        centroid_m = height / 3 * (2 * top + base) / (top + base)
        moment_per_pressure = (conductor_m2 + insulators_m2) * phase_heights_m + shaft_m2 * centroid_m
        moment_per_pressure = pole["height_factor"] * moment_per_pressure * (1 + pole["deflection_factor"])
        mean_strength = pole["strength_factor"] * pole["check_moment_knm"]
        return cls(
            moment_per_v2=moment_per_pressure / V2_PER_KILOPASCAL,
            mean_strength=mean_strength,
            strength_deviation=pole["strength_cov"] * mean_strength,
        )

    def fragility(self, kind: Ints, wind_m_s: Floats) -> Floats:
        """P(0 < strength < moment). `kind` broadcasts against the wind."""
        mean = self.mean_strength[kind]
        deviation = self.strength_deviation[kind]
        moment = self.moment_per_v2[kind] * wind_m_s**2
        probability = ndtr((moment - mean) / deviation) - ndtr(-mean / deviation)
        return np.where(probability < NEGLIGIBLE_PROBABILITY, 0, probability)
