"""The Batts wind field. Times are in hours, and `error` is added to the pressure drop."""

from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.typhoon import AMBIENT_HPA, Forecast, Track

EARTH_RADIUS_KM, EARTH_RADIANS_PER_SECOND = 6371.0, 7.292e-5
FILLING_HPA_PER_HOUR = 0.675
SCAN_HOURS, FINE_HOURS, PEAKS_REFINED, ZOOMS = 0.5, 0.05, 3, 10
STEPS_IN_A_PERIOD = 60
BLOCK_CELLS = 2_000_000


def batts_wind(
    drop_hpa: Floats, distance_km: Floats, speed_m_s: Floats | float, latitude_deg: Floats | float, exponent: float
) -> Floats:
    radius_km = np.exp(5.1043 - 0.1239 * drop_hpa**0.6003)
    coriolis = 2 * EARTH_RADIANS_PER_SECOND * np.sin(np.radians(np.abs(latitude_deg)))
    gradient_wind = np.maximum(6.72 * np.sqrt(drop_hpa) - 0.5 * 1000 * radius_km * coriolis, 0)
    ratio = distance_km / radius_km
    return (0.865 * gradient_wind + 0.5 * speed_m_s) * np.minimum(ratio, np.maximum(ratio, 1) ** -exponent)


def great_circle_km(latitude: Floats, longitude: Floats, other_latitude: Floats, other_longitude: Floats) -> Floats:
    north, east = np.radians(other_latitude - latitude), np.radians(other_longitude - longitude)
    haversine = (
        np.sin(north / 2) ** 2
        + np.cos(np.radians(latitude)) * np.cos(np.radians(other_latitude)) * np.sin(east / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


@dataclass(frozen=True)
class WindField:
    storm: Forecast | Track
    exponent: float

    def at(self, sites: Floats, error: Floats, hours: Floats) -> Floats:
        """Wind in m/s, sites by errors by times. `hours` is one row, or has that full shape."""
        storm, first, second, error = self.storm, sites[:, :1, None], sites[:, 1:, None], error[:, None]
        if isinstance(storm, Forecast):
            drop = np.maximum(storm.pressure_drop_hpa + error - _filling(storm) * hours, 0)
            travelled, heading = storm.speed_km_h * hours, np.radians(storm.heading_deg)
            distance = np.hypot(first - travelled * np.sin(heading), second - travelled * np.cos(heading))
            return batts_wind(drop, distance, storm.speed_km_h / 3.6, storm.latitude_deg, self.exponent)
        latitude, longitude, pressure = (
            np.interp(hours, storm.hours, v) for v in (storm.latitude, storm.longitude, storm.pressure_hpa)
        )
        legs_km = great_circle_km(storm.latitude[:-1], storm.longitude[:-1], storm.latitude[1:], storm.longitude[1:])
        speed = np.interp(hours, (storm.hours[:-1] + storm.hours[1:]) / 2, legs_km / np.diff(storm.hours) / 3.6)
        drop = np.maximum(AMBIENT_HPA - pressure + error, 0)
        distance = great_circle_km(first, second, latitude, longitude)
        return batts_wind(drop, distance, speed, latitude, self.exponent) * ((hours >= 0) & (hours <= storm.hours[-1]))

    def lifetime_hours(self, error: float) -> float:
        """A forecast storm ends when it has filled."""
        storm = self.storm
        return (
            max(storm.pressure_drop_hpa + error, 0) / _filling(storm)
            if isinstance(storm, Forecast)
            else float(storm.hours[-1])
        )

    def peaks(self, sites: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """The highest wind and its time, sites by errors. It is a cusp, which a fixed step would miss."""
        end = self.lifetime_hours(errors.max())
        scan = np.linspace(0, end, int(end / SCAN_HOURS) + 2)
        strong = np.zeros(len(scan), bool)
        for block in _blocks(sites, 2 * len(scan)):
            wind = self.at(block, errors[[0, -1]], scan)
            strong |= (wind >= 0.5 * wind.max(axis=2, keepdims=True)).any(axis=(0, 1))
        fine = np.linspace(0, end, int(end / FINE_HOURS) + PEAKS_REFINED)
        fine = fine[np.interp(fine, scan, strong) > 0] if end else fine
        found = [self._refine(block, errors, fine, end) for block in _blocks(sites, len(errors) * len(fine))]
        return np.concatenate([wind for wind, _ in found]), np.concatenate([hours for _, hours in found])

    def _refine(self, sites: Floats, errors: Floats, fine: Floats, end: float) -> tuple[Floats, Floats]:
        """Zoom in on the highest few local maxima: the eye wall passes twice, and either pass may be the worse."""
        wind = self.at(sites, errors, fine)
        padded = np.pad(wind, ((0, 0), (0, 0), (1, 1)))
        is_top = (wind >= padded[..., :-2]) & (wind >= padded[..., 2:])
        hours = fine[np.argsort(-wind * is_top, axis=2)[..., :PEAKS_REFINED]]
        for zoom in range(ZOOMS):
            nearby = np.clip(hours[..., None] + 1.5 * FINE_HOURS * np.linspace(-1, 1, 9) / 4**zoom, 0, end)
            wind = self.at(sites, errors, nearby.reshape(len(sites), len(errors), -1)).reshape(nearby.shape)
            hours = np.take_along_axis(nearby, wind.argmax(axis=3, keepdims=True), 3)[..., 0]
        best = wind.max(axis=3).argmax(axis=2, keepdims=True)
        return wind.max(axis=(2, 3)), np.take_along_axis(hours, best, 2)[..., 0]

    def period_means(self, sites: Floats, errors: Floats, start: float, periods: int, period_hours: float) -> Floats:
        """Sites by errors by periods."""
        hours = start + (np.arange(periods * STEPS_IN_A_PERIOD) + 0.5) * period_hours / STEPS_IN_A_PERIOD
        blocks = (self.at(block, errors, hours) for block in _blocks(sites, len(errors) * len(hours)))
        return np.concatenate([wind.reshape(len(wind), len(errors), periods, -1).mean(axis=3) for wind in blocks])


def _filling(storm: Forecast) -> float:
    return FILLING_HPA_PER_HOUR * (1 + float(np.sin(np.radians(storm.coast_angle_deg))))


def _blocks(sites: Floats, cells_each: int) -> list[Floats]:
    size = max(BLOCK_CELLS // cells_each, 1)
    return [sites[i : i + size] for i in range(0, len(sites), size)]
