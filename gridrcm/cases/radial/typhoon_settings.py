"""The numbers that a typhoon study takes from flags or case.toml, and what is assumed without them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError


@dataclass(frozen=True)
class Setting:
    """With no `assumed` value it must be given, when it is needed at all."""

    assumed: float | None = None
    limits: Mapping[str, float] = field(default_factory=dict)


POSITIVE = {"above": 0.0}
NOT_NEGATIVE = {"least": 0.0}
STORM = {
    "pressure_drop_hpa": Setting(None, NOT_NEGATIVE),
    "heading_deg": Setting(None, {"least": -360, "most": 360}),
    "site_x_km": Setting(),
    "site_y_km": Setting(),
    "coast_angle_deg": Setting(45, {"least": 0, "most": 180}),
    "speed_km_h": Setting(20, {"least": 0, "most": 150}),
    "latitude_deg": Setting(25),
    "decay_exponent": Setting(0.6, {"least": 0.5, "most": 0.7}),
    "forecast_error_hpa": Setting(9.2, {"least": 0, "most": 50}),
    "periods": Setting(24, {"least": 1, "most": 1000}),
    "period_hours": Setting(1, {"above": 0, "most": 48}),
    "outage_hours": Setting(24, POSITIVE),
}
POLE = {
    "height_m": Setting(10, POSITIVE),
    "lower_arm_height_m": Setting(9.3, POSITIVE),
    "top_diameter_m": Setting(0.19, {"above": 0, "most": 5}),
    "base_diameter_m": Setting(0.323, {"above": 0, "most": 5}),
    "conductor_diameter_m": Setting(0.0189, {"least": 0, "most": 0.5}),
    "wind_span_m": Setting(None, NOT_NEGATIVE),  # without it, the section's pole_span_m
    "unevenness": Setting(0.85, POSITIVE),
    "height_factor": Setting(1, POSITIVE),
    "conductor_shape": Setting(1.1, POSITIVE),
    "shaft_shape": Setting(0.7, POSITIVE),
    "gust_factor": Setting(1, POSITIVE),
    "insulator_strings": Setting(1, NOT_NEGATIVE),
    "insulators_per_string": Setting(1, NOT_NEGATIVE),
    "insulator_area_m2": Setting(0.03, NOT_NEGATIVE),
    "deflection_factor": Setting(0.1, NOT_NEGATIVE),
    "wind_angle_deg": Setting(90, {"least": 0, "most": 180}),
    "check_moment_knm": Setting(48.76, POSITIVE),
    "strength_factor": Setting(1.2, POSITIVE),
    "strength_cov": Setting(0.12, {"above": 0, "most": 1}),
}
AGEING = {
    "infant_years": Setting(None, POSITIVE),
    "wear_out_years": Setting(None, POSITIVE),
    "a1": Setting(None, POSITIVE),
    "beta1": Setting(None, {"above": 0, "below": 1}),
    "a2": Setting(None, POSITIVE),
    "beta2": Setting(None, {"above": 1}),
}
HARDENING = {
    "lines": Setting(None, NOT_NEGATIVE),
    "cost_per_km": Setting(None, NOT_NEGATIVE),
    "ahp_ratio": Setting(1, {"least": 1 / 9, "most": 9}),
}
SETTINGS = {
    f"{group}.{name}": setting
    for group, members in (("storm", STORM), ("pole", POLE), ("ageing", AGEING), ("hardening", HARDENING))
    for name, setting in members.items()
}


class Values:
    """Looks settings up, and remembers which of those used were assumed."""

    def __init__(self, settings: Settings, overrides: Mapping[str, float | None]) -> None:
        self.settings = settings
        self.overrides = overrides
        self.assumed: dict[str, float] = {}

    def given(self, key: str) -> float | None:
        return self.settings.number(key, self.overrides.get(key), **SETTINGS[key].limits)

    def get(self, key: str) -> float:
        value = self.given(key)
        if value is not None:
            return value
        assumed = SETTINGS[key].assumed
        if assumed is None:
            raise InputError(f"{key} is not given; set it in case.toml")
        return self.assumed.setdefault(key, assumed)

    def where(self, key: str) -> str:
        if self.overrides.get(key) is not None:
            return key
        return f"{self.settings.source}, key '{key}'"
