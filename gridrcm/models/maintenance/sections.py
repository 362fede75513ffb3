"""The arrays of the maintenance problem on radial feeders, where faults come one at a time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.radial.planned import PlannedSections
from gridrcm.models.feeders import SectionOutages, transformer_faults
from gridrcm.models.maintenance.cycle import Cycles
from gridrcm.models.maintenance.linear import Index, Plane
from gridrcm.units import HOURS_PER_YEAR


@dataclass(frozen=True)
class SectionEffects:
    """What the planned sections' faults and jobs do to the system. All else is in each index's constant.

    In `valued_mwh` each load's energy counts by its VOLL over the mean, so the mean VOLL prices it.
    With no customers, SAIFI and SAIDI are 0.
    """

    saifi: Index
    saidi_hours: Index
    ens_mwh: Index
    valued_mwh: Index
    valued_mw_during_work: Floats

    @classmethod
    def of(cls, sections: PlannedSections) -> Self:
        radial = sections.radial
        rows = sections.rows
        points = radial.load_points.frame
        frame = radial.sections.frame
        outages = SectionOutages(radial)
        other_rates = radial.failure_rates.copy()
        other_rates[rows] = 0

        def index(measure: str, load_weights: Floats) -> Index:
            weights = load_weights[:, None]
            service_hours = frame["c_hours"].fillna(0).to_numpy()
            overhaul_hours = frame["a_hours"].fillna(0).to_numpy()
            per_fault = getattr(outages.of_a_fault(weights), measure)[:, 0]
            per_service = getattr(outages.of_a_job(weights, service_hours), measure)[:, 0]
            per_overhaul = getattr(outages.of_a_job(weights, overhaul_hours), measure)[:, 0]
            per_transformer = getattr(transformer_faults(radial), measure)
            constant = other_rates @ per_fault + load_weights @ per_transformer
            return Index(float(constant), per_fault[rows], per_service[rows], per_overhaul[rows])

        customer_shares = points["customers"].to_numpy() / max(points["customers"].sum(), 1)
        load_mw = points["average_mw"].to_numpy(float)
        valued_mw = load_mw * sections.relative_voll
        one_hour_of_work = outages.of_a_job(valued_mw[:, None], np.ones(len(frame)))
        return cls(
            saifi=index("sustained", customer_shares),
            saidi_hours=index("sustained_hours", customer_shares),
            ens_mwh=index("hours", load_mw),
            valued_mwh=index("hours", valued_mw),
            valued_mw_during_work=one_hour_of_work.hours[rows, 0],
        )

    def as_eens(self, cycles: Cycles) -> tuple[Cycles, Plane]:
        """`valued_mwh` as a plane in the unavailabilities. An hour of work loses no more than one of repair."""
        repair_years = cycles.repair_years
        forced_slopes = self.valued_mwh.per_failure / np.where(repair_years > 0, repair_years, np.inf)
        planned_slopes = HOURS_PER_YEAR * self.valued_mw_during_work
        slopes = np.maximum(forced_slopes, planned_slopes)  # a repair that takes no time has no slope of its own
        planned_weight = np.divide(planned_slopes, slopes, out=np.ones(len(slopes)), where=slopes > 0)
        return cycles.weighted(planned_weight), Plane.of(self.valued_mwh.constant, slopes)
