"""How reliable is each feeder?"""

from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.radial import Radial
from gridrcm.errors import listing
from gridrcm.messages import warn
from gridrcm.models.feeders import Interruptions, SectionOutages, transformer_faults
from gridrcm.studies.radial import RateOptions, radial_with
from gridrcm.studies.result import Result, study
from gridrcm.units import HOURS_PER_YEAR

INDICES = ["saifi", "saidi_hours", "caidi_hours", "asai", "ens_mwh", "cic", "maifi"]


@dataclass(frozen=True)
class FeederIndices:
    """Yearly. An index is None where it is undefined: with no customers, no interruptions or no costs."""

    saifi: float | None
    saidi_hours: float | None
    caidi_hours: float | None
    asai: float | None
    ens_mwh: float
    cic: float | None
    maifi: float | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FeedersResult(Result):
    """The indices that `feeders` found, for a year.

    Attributes:
        currency: The unit of all money here.
        system: The average customer's interruptions (saifi) and hours without supply (saidi_hours), the length
            of one interruption (caidi_hours), the share of time with supply (asai), the energy not supplied
            (ens_mwh) and its cost (cic). Interruptions of at most the case's momentary_minutes are counted in
            maifi, and in none of the first four.
        feeders: The same for each feeder.
        load_points: The same for each load point.
        sections: What each section's faults add to the system's indices.
        transformers: The same for each transformer. With the sections, they add up to the system.

    Example:
        >>> result = gridrcm.feeders("rbts-bus2")
        >>> bool(round(result.feeders["ens_mwh"].sum() - result.system.ens_mwh, 6) == 0)
        True
    """

    study: ClassVar[str] = "feeders"
    currency: str
    system: FeederIndices
    feeders: pd.DataFrame
    load_points: pd.DataFrame
    sections: pd.DataFrame
    transformers: pd.DataFrame


@study
def feeders(radial: Any, **options: Unpack[RateOptions]) -> FeedersResult:
    """How often and how long customers lose supply, by load point, feeder and system.

    Args:
        radial: A built-in name, a case folder or workbook, a dict of DataFrames, or a radial network.

    Example:
        >>> round(gridrcm.feeders("rbts-bus2").system.saifi, 3)
        0.248
    """
    return feeder_indices(radial_with(radial, options))


def feeder_indices(radial: Radial) -> FeedersResult:
    points, sections = radial.load_points.frame.reset_index(drop=True), radial.sections.frame.reset_index(drop=True)
    customers, load_mw = points["customers"], points["average_mw"]
    weights = np.column_stack([customers, load_mw, load_mw * points["lost_load_cost_per_mwh"]])
    outages, rates = SectionOutages(radial), radial.failure_rates
    own = transformer_faults(radial)
    yearly = Interruptions(*map(np.add, outages.at_load_points(rates), own))
    feeder = np.append(sections["feeder"], radial.tree.supplies)[radial.load_node]
    if idle := sorted(set(sections["feeder"]) - set(feeder) - {"substation"}):
        warn(f"These feeders serve no load point, so they have no indices: {listing(idle)}.")

    def sums(found: Interruptions, factors: Floats) -> pd.DataFrame:
        sustained, sustained_hours, momentary, hours = (each * factors for each in found)
        return pd.DataFrame(
            {
                "interruptions": sustained[:, 0],
                "customer_hours": sustained_hours[:, 0],
                "momentary": momentary[:, 0],
                "ens_mwh": hours[:, 1],
                "cic": hours[:, 2],
            }
        )

    def by_weight(found: Interruptions) -> pd.DataFrame:
        return sums(Interruptions(*(each[:, None] for each in found)), weights)

    def shares(amounts: pd.DataFrame) -> pd.DataFrame:
        return _indices(amounts.assign(customers=customers.sum())).drop(columns=["caidi_hours", "asai"])

    by_point = by_weight(yearly).assign(customers=customers, average_mw=load_mw)
    by_feeder = by_point.groupby(feeder, sort=False).sum(min_count=1)
    system = _indices(by_point.sum(min_count=1).to_frame().T).iloc[0]
    one_customer = by_point.assign(
        customers=1, interruptions=yearly.sustained, customer_hours=yearly.sustained_hours, momentary=yearly.momentary
    )
    places = pd.DataFrame({"name": points["load_point"], "feeder": feeder})
    has_transformer = points["transformer_failure_rate_per_year"] > 0
    return FeedersResult(
        case=radial.case.name,
        currency=radial.case.settings.text("currency"),
        system=FeederIndices(*(None if np.isnan(value) else float(value) for value in system)),  # type: ignore[arg-type]
        feeders=by_feeder[["customers", "average_mw"]].join(_indices(by_feeder)).rename_axis("name").reset_index(),
        load_points=places.join(points[["node", "customers", "average_mw"]]).join(_indices(one_customer)),
        sections=sections[["section", "feeder"]].join(shares(sums(outages.of_a_fault(weights), rates[:, None]))),
        transformers=places.join(shares(by_weight(own)))[has_transformer].reset_index(drop=True),
    )


def _indices(sums: pd.DataFrame) -> pd.DataFrame:
    customers, interrupted = (sums[name].where(sums[name] > 0) for name in ("customers", "interruptions"))
    saidi = sums["customer_hours"] / customers
    figures = {
        "saifi": sums["interruptions"] / customers,
        "saidi_hours": saidi,
        "caidi_hours": sums["customer_hours"] / interrupted,
        "maifi": sums["momentary"] / customers,
    }
    return sums.assign(**figures, asai=1 - saidi / HOURS_PER_YEAR)[INDICES]
