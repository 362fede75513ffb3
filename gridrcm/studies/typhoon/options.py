"""The keywords that set a storm, the poles and the limit on hardening."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, TypedDict

from gridrcm.cases.rows import TableSource
from gridrcm.studies.keywords import Keyword

DEFAULT_TIME_MODEL = "peak"
SETTING_OF = {
    "pressure_drop": "storm.pressure_drop_hpa",
    "heading": "storm.heading_deg",
    "coast_angle": "storm.coast_angle_deg",
    "speed": "storm.speed_km_h",
    "latitude": "storm.latitude_deg",
    "decay_exponent": "storm.decay_exponent",
    "forecast_error": "storm.forecast_error_hpa",
    "periods": "storm.periods",
    "period_hours": "storm.period_hours",
    "outage_hours": "storm.outage_hours",
    "harden": "hardening.lines",
    "cost_per_km": "hardening.cost_per_km",
    "ahp_ratio": "hardening.ahp_ratio",
}


class ScenarioOptions(TypedDict, total=False):
    """Each number overrides the case's own."""

    lost_load_cost: Annotated[
        float | None, Keyword("The value of lost load (VOLL) for a MWh, at every load point. Default: the case's.")
    ]
    pressure_drop: Annotated[
        float | None, Keyword("1010 hPa less the central pressure at landfall. Default: the case's.")
    ]
    heading: Annotated[
        float | None, Keyword("The storm's direction, in degrees clockwise from north. Default: the case's.")
    ]
    coast_angle: Annotated[
        float | None, Keyword("Degrees between the track and the coast. Default: the case's, or else 45.")
    ]
    speed: Annotated[float | None, Keyword("The storm's own speed, in km/h. Default: the case's, or else 20.")]
    latitude: Annotated[float | None, Keyword("In degrees. Default: the case's, or else 25.")]
    site_km: Annotated[
        str | Sequence[float] | None,
        Keyword("The feeder's place: km east and km north of landfall. Default: the case's."),
    ]
    decay_exponent: Annotated[
        float | None,
        Keyword("How fast the wind falls outside its maximum, from 0.5 to 0.7. Default: the case's, or else 0.6."),
    ]
    forecast_error: Annotated[
        float | None, Keyword("The pressure drop is uniform within this many hPa. Default: the case's, or else 9.2.")
    ]
    track: Annotated[
        str | Path | None,
        Keyword("A best-track file: CMA, JMA, HURDAT2, ATCF or IBTrACS. Default: the forecast is used."),
    ]
    storm: Annotated[
        str | int | None, Keyword("The storm's name or number in the track file. Default: the file's only storm.")
    ]
    site: Annotated[
        str | Sequence[float] | None,
        Keyword("With a track: the feeder's latitude and longitude, in degrees. Default: each section's own."),
    ]
    time_model: Annotated[
        str,
        Keyword(
            "'peak' tries each pole once, at its highest wind. 'periods' tries it in every period.", DEFAULT_TIME_MODEL
        ),
    ]
    periods: Annotated[int | None, Keyword("For 'periods': how many. Default: the case's, or else 24.")]
    period_hours: Annotated[
        float | None, Keyword("For 'periods': their length in hours. Default: the case's, or else 1.")
    ]
    outage_hours: Annotated[
        float | None, Keyword("Hours for which lost load stays off. Default: the case's, or else 24.")
    ]
    pole_types: Annotated[TableSource | None, Keyword("A table of the kinds of pole. Default: the case's.")]
    failures_by_age: Annotated[
        TableSource | None, Keyword("A table of pole failures by age, to fit their ageing to. Default: the case's.")
    ]
    age_years: Annotated[
        float | None, Keyword("The age in years of a line that has none. Default: such a line does not age.")
    ]
    harden: Annotated[int | None, Keyword("How many lines to harden. Default: the case's, or else a tenth of them.")]
    budget: Annotated[float | None, Keyword("Money to spend on hardening, in the place of harden. Default: none.")]
    cost_per_km: Annotated[
        float | None, Keyword("Money to harden 1 km of a line that has no hardening_cost. Default: the case's.")
    ]
    mobile_generators: Annotated[bool, Keyword("Take it that a hardened line's own load is never lost.", False)]
    ahp_ratio: Annotated[
        float | None,
        Keyword("How many times a line's chance of failing outweighs its importance. Default: the case's, or else 1."),
    ]
