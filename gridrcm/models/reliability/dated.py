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
        week_of_step = (middles / min(span, HOURS_PER_YEAR) * WEEKS).astype(int) % WEEKS
        by_week = [values] * WEEKS
        for week in np.unique(week_of_step):
            by_week[week] = values[week_of_step == week]
        return by_week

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
        means = [np.mean(supply.short(out_mw[:, None] + net_mw), axis=2) for net_mw in self.net_mw]
        return self.week_hours * np.stack(means, axis=1)

    def indices(self, unavailability: Floats) -> tuple[float, float, Floats]:
        """From unavailabilities by component and week: EENS, LOLE, and what a week out adds to EENS."""
        table = self.plate.table
        left_mw = np.maximum(self.plate.firm_mw - table.lost_mw, 0)
        eens_mwh = 0.0
        lole_hours = 0.0
        added_mwh = np.zeros(unavailability.shape)
        for week, (net_mw, down) in enumerate(zip(self.net_mw, unavailability.T, strict=True)):
            short_mwh, short_hours = self._shortfall(left_mw, net_mw)
            week_eens_mwh, by_up, by_down = table.partials(short_mwh, 1 - down, down)
            eens_mwh += week_eens_mwh
            lole_hours += table.expect(short_hours, 1 - down, down)
            added_mwh[:, week] = by_down - by_up
        return eens_mwh, lole_hours, added_mwh

    def _shortfall(self, capacity_mw: Floats, net_mw: Floats) -> tuple[Floats, Floats]:
        """The MWh and the hours by which each capacity falls short, in a week with these ascending net loads."""
        step_hours = self.week_hours / len(net_mw)
        steps_met = np.searchsorted(net_mw, capacity_mw + SHED_TOLERANCE_MW, side="right")
        hours = step_hours * (len(net_mw) - steps_met).astype(float)
        load_from_step_mw = np.append(net_mw[::-1].cumsum()[::-1], 0)
        return step_hours * load_from_step_mw[steps_met] - capacity_mw * hours, hours
