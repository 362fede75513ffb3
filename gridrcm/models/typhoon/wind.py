"""The Batts wind field. Times are in hours, and `error` is added to the pressure drop."""

from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.typhoon import AMBIENT_HPA, Forecast, Track

EARTH_RADIUS_KM = 6371.0
EARTH_RADIANS_PER_SECOND = 7.292e-5
FILLING_HPA_PER_HOUR = 0.675  # for a track along the coast; twice that for one straight inland
SCAN_HOURS = 0.5  # the step of the scan for the hours of strong wind
FINE_HOURS = 0.05  # the step of the search for peaks within those hours
PEAKS_REFINED = 3  # how many of those peaks are zoomed in on
ZOOMS = 10  # each looks four times as closely
STEPS_IN_A_PERIOD = 60
BLOCK_CELLS = 2_000_000  # sites by errors by times, held at once


def batts_wind(
    drop_hpa: Floats, distance_km: Floats, speed_m_s: Floats | float, latitude_deg: Floats | float, exponent: float
) -> Floats:
    """In m/s, at this distance from the centre of a storm that moves at `speed_m_s`."""
    radius_km = np.exp(5.1043 - 0.1239 * drop_hpa**0.6003)  # of the maximum wind
    coriolis = 2 * EARTH_RADIANS_PER_SECOND * np.sin(np.radians(np.abs(latitude_deg)))
    gradient_wind = np.maximum(6.72 * np.sqrt(drop_hpa) - 0.5 * 1000 * radius_km * coriolis, 0)
    maximum_wind = 0.865 * gradient_wind + 0.5 * speed_m_s
    # The wind grows in proportion to the distance within that radius, and decays outside it.
    ratio = distance_km / radius_km
    decay = np.maximum(ratio, 1) ** -exponent
    return maximum_wind * np.minimum(ratio, decay)


def great_circle_km(latitude: Floats, longitude: Floats, other_latitude: Floats, other_longitude: Floats) -> Floats:
    north = np.radians(other_latitude - latitude)
    east = np.radians(other_longitude - longitude)
    cosines = np.cos(np.radians(latitude)) * np.cos(np.radians(other_latitude))
    haversine = np.sin(north / 2) ** 2 + cosines * np.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


@dataclass(frozen=True)
class WindField:
    """A site is km east and north of landfall for a forecast, and a latitude and longitude for a track."""

    storm: Forecast | Track
    exponent: float

    def at(self, sites: Floats, error: Floats, hours: Floats) -> Floats:
        """Wind in m/s, sites by errors by times. `hours` is one row, or has that full shape."""
        if isinstance(self.storm, Forecast):
            return self._of_forecast(self.storm, sites, error, hours)
        return self._of_track(self.storm, sites, error, hours)

    def _of_forecast(self, storm: Forecast, sites: Floats, error: Floats, hours: Floats) -> Floats:
        drop_hpa = np.maximum(storm.pressure_drop_hpa + error[:, None] - _filling(storm) * hours, 0)
        travelled_km = storm.speed_km_h * hours
        heading = np.radians(storm.heading_deg)
        east_km = sites[:, :1, None] - travelled_km * np.sin(heading)
        north_km = sites[:, 1:, None] - travelled_km * np.cos(heading)
        distance_km = np.hypot(east_km, north_km)
        return batts_wind(drop_hpa, distance_km, storm.speed_km_h / 3.6, storm.latitude_deg, self.exponent)

    def _of_track(self, storm: Track, sites: Floats, error: Floats, hours: Floats) -> Floats:
        latitude = np.interp(hours, storm.hours, storm.latitude)
        longitude = np.interp(hours, storm.hours, storm.longitude)
        pressure_hpa = np.interp(hours, storm.hours, storm.pressure_hpa)
        drop_hpa = np.maximum(AMBIENT_HPA - pressure_hpa + error[:, None], 0)
        distance_km = great_circle_km(sites[:, :1, None], sites[:, 1:, None], latitude, longitude)
        wind = batts_wind(drop_hpa, distance_km, _speed_m_s(storm, hours), latitude, self.exponent)
        is_recorded = (hours >= 0) & (hours <= storm.hours[-1])
        return wind * is_recorded

    def lifetime_hours(self, error: float) -> float:
        """A forecast storm ends when it has filled, and a track at its last fix."""
        if isinstance(self.storm, Forecast):
            return max(self.storm.pressure_drop_hpa + error, 0) / _filling(self.storm)
        return float(self.storm.hours[-1])

    def peaks(self, sites: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """The highest wind and its time, sites by errors. It is a cusp, which a fixed step would miss."""
        end = self.lifetime_hours(errors.max())
        fine = self._hours_of_strong_wind(sites, errors, end)
        found = [self._refine(block, errors, fine, end) for block in _blocks(sites, len(errors) * len(fine))]
        winds, hours = zip(*found, strict=True)
        return np.concatenate(winds), np.concatenate(hours)

    def _hours_of_strong_wind(self, sites: Floats, errors: Floats, end: float) -> Floats:
        """Finely spaced times, around those at which some site has at least half of its highest wind."""
        scan = np.linspace(0, end, int(end / SCAN_HOURS) + 2)
        is_strong = np.zeros(len(scan), bool)
        for block in _blocks(sites, 2 * len(scan)):
            wind = self.at(block, errors[[0, -1]], scan)
            highest = wind.max(axis=2, keepdims=True)
            is_strong |= (wind >= 0.5 * highest).any(axis=(0, 1))
        fine = np.linspace(0, end, int(end / FINE_HOURS) + PEAKS_REFINED)
        if not end:
            return fine
        return fine[np.interp(fine, scan, is_strong) > 0]

    def _refine(self, sites: Floats, errors: Floats, fine: Floats, end: float) -> tuple[Floats, Floats]:
        """Zoom in on the highest few local maxima: the eye wall passes twice, and either pass may be the worse."""
        wind = self.at(sites, errors, fine)
        padded = np.pad(wind, ((0, 0), (0, 0), (1, 1)))
        is_local_maximum = (wind >= padded[..., :-2]) & (wind >= padded[..., 2:])
        highest_first = np.argsort(-wind * is_local_maximum, axis=2)
        hours = fine[highest_first[..., :PEAKS_REFINED]]
        offsets = 1.5 * FINE_HOURS * np.linspace(-1, 1, 9)
        for zoom in range(ZOOMS):
            # Sites by errors by peaks by offsets.
            nearby = np.clip(hours[..., None] + offsets / 4**zoom, 0, end)
            in_one_row = nearby.reshape(len(sites), len(errors), -1)
            wind = self.at(sites, errors, in_one_row).reshape(nearby.shape)
            best_offset = wind.argmax(axis=3, keepdims=True)
            hours = np.take_along_axis(nearby, best_offset, 3)[..., 0]
        best_peak = wind.max(axis=3).argmax(axis=2, keepdims=True)
        return wind.max(axis=(2, 3)), np.take_along_axis(hours, best_peak, 2)[..., 0]

    def period_means(self, sites: Floats, errors: Floats, start: float, periods: int, period_hours: float) -> Floats:
        """Sites by errors by periods."""
        step_middles = np.arange(periods * STEPS_IN_A_PERIOD) + 0.5
        hours = start + step_middles * period_hours / STEPS_IN_A_PERIOD
        means = []
        for block in _blocks(sites, len(errors) * len(hours)):
            wind = self.at(block, errors, hours)
            by_period = wind.reshape(len(block), len(errors), periods, STEPS_IN_A_PERIOD)
            means.append(by_period.mean(axis=3))
        return np.concatenate(means)


def _filling(storm: Forecast) -> float:
    """How fast the pressure drop falls over land, in hPa an hour."""
    return FILLING_HPA_PER_HOUR * (1 + float(np.sin(np.radians(storm.coast_angle_deg))))


def _speed_m_s(track: Track, hours: Floats) -> Floats:
    """The mean speed between two fixes is taken to hold midway between them."""
    legs_km = great_circle_km(track.latitude[:-1], track.longitude[:-1], track.latitude[1:], track.longitude[1:])
    leg_speeds = legs_km / np.diff(track.hours) / 3.6
    leg_middles = (track.hours[:-1] + track.hours[1:]) / 2
    return np.interp(hours, leg_middles, leg_speeds)


def _blocks(sites: Floats, cells_each: int) -> list[Floats]:
    size = max(BLOCK_CELLS // cells_each, 1)
    return [sites[i : i + size] for i in range(0, len(sites), size)]
