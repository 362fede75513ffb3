"""The shortfall of capacity week by week, when planned outages have dates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.reliability.copper_plate import SHED_TOLERANCE_MW, CapacityDistribution
from gridrcm.models.reliability.solved_states import Reliability
from gridrcm.units import HOURS_PER_YEAR

WEEKS = 52
# A shorter profile does not show the seasons, so it stands for every week.
LEAST_SEASONAL_HOURS = 0.9 * HOURS_PER_YEAR


@dataclass(frozen=True)
class WeeklyRisk:
    """A year of equal weeks on the copper plate."""

    plate: Reliability

    @property
    def week_hours(self) -> float:
        return self.plate.curve.year_hours / WEEKS

    def _by_week(self, values: Floats) -> list[Floats]:
        """A week that the profile lacks gets the whole profile."""
        curve = self.plate.curve
        middles = (curve.steps_from_first + 0.5) * curve.step_hours
        span = middles[-1] + curve.step_hours / 2
        if span < LEAST_SEASONAL_HOURS:
            return [values] * WEEKS
        week = (middles / min(span, HOURS_PER_YEAR) * WEEKS).astype(int) % WEEKS
        return [values[week == w] if (week == w).any() else values for w in range(WEEKS)]

    @cached_property
    def net_mw(self) -> list[Floats]:
        """Each week's net loads, ascending."""
        return [np.sort(each) for each in self._by_week(self.plate.groups.snapshots.net_mw)]

    @cached_property
    def relative_load(self) -> Floats:
        """Each week's mean load over the year's, before wind and sun."""
        means = np.array([each.mean() for each in self._by_week(self.plate.groups.snapshots.total_mw)])
        return means / means.mean()

    def short(self, supply: CapacityDistribution, out_mw: Floats) -> Floats:
        """MWh and hours short, by week and by the MW taken from a supply."""
        return self.week_hours * np.stack(
            [np.mean(supply.short(out_mw[:, None] + net_mw), axis=2) for net_mw in self.net_mw], axis=1
        )

    def indices(self, unavailability: Floats) -> tuple[float, float, Floats]:
        """From unavailabilities by component and week: EENS, LOLE, and what a week out adds to EENS."""
        table, eens, lole, added = self.plate.table, 0.0, 0.0, np.zeros(unavailability.shape)
        left_mw = np.maximum(self.plate.firm_mw - table.lost_mw, 0)
        for week, (net_mw, down) in enumerate(zip(self.net_mw, unavailability.T, strict=True)):
            met = np.searchsorted(net_mw, left_mw + SHED_TOLERANCE_MW, side="right")
            each, above = self.week_hours / len(net_mw), np.append(net_mw[::-1].cumsum()[::-1], 0)
            hours = each * (len(net_mw) - met)
            energy, by_up, by_down = table.partials(each * above[met] - left_mw * hours, 1 - down, down)
            eens, lole, added[:, week] = eens + energy, lole + table.expect(hours, 1 - down, down), by_down - by_up
        return eens, lole, added
