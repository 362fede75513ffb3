"""How reliable is each feeder?"""

from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from gridrcm.cases.radial import Radial
from gridrcm.errors import listing
from gridrcm.messages import warn
from gridrcm.models.feeders import interruptions
from gridrcm.studies.radial import RateOptions, radial_with
from gridrcm.studies.result import Result, study
from gridrcm.units import HOURS_PER_YEAR

INDICES = ["saifi", "saidi_hours", "caidi_hours", "asai", "ens_mwh", "cic"]


@dataclass(frozen=True)
class FeederIndices:
    """Yearly. An index is None where it is undefined: with no customers, no interruptions or no costs."""

    saifi: float | None
    saidi_hours: float | None
    caidi_hours: float | None
    asai: float | None
    ens_mwh: float
    cic: float | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FeedersResult(Result):
    """The indices that `feeders` found, for a year.

    Attributes:
        currency: The unit of all money here.
        system: The average customer's interruptions (saifi) and hours without supply (saidi_hours), the length
            of one interruption (caidi_hours), the share of time with supply (asai), the energy not supplied
            (ens_mwh) and its cost (cic).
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
    found = interruptions(radial, weights)
    own_rate = points["transformer_failure_rate_per_year"].to_numpy()
    own_hours = own_rate * points["transformer_repair_hours"].to_numpy()
    rate, hours = found.load_rate + own_rate, found.load_hours + own_hours
    feeder = np.append(sections["feeder"], radial.tree.supplies)[radial.load_node]
    if idle := sorted(set(sections["feeder"]) - set(feeder) - {"substation"}):
        warn(f"These feeders serve no load point, so they have no indices: {listing(idle)}.")

    def sums(interrupted: Any, weighted_hours: Any) -> pd.DataFrame:
        return pd.DataFrame(weighted_hours, columns=["customer_hours", "ens_mwh", "cic"]).assign(
            interruptions=interrupted
        )

    def shares(amounts: pd.DataFrame) -> pd.DataFrame:
        return _indices(amounts.assign(customers=customers.sum()))[["saifi", "saidi_hours", "ens_mwh", "cic"]]

    by_point = sums(rate * customers, hours[:, None] * weights).assign(customers=customers, average_mw=load_mw)
    by_feeder = by_point.groupby(feeder, sort=False).sum(min_count=1)
    system = _indices(by_point.sum(min_count=1).to_frame().T).iloc[0]
    own = _indices(by_point.assign(customers=1, interruptions=rate, customer_hours=hours))
    places = pd.DataFrame({"name": points["load_point"], "feeder": feeder})
    return FeedersResult(
        case=radial.case.name,
        currency=radial.case.settings.text("currency"),
        system=FeederIndices(*(None if np.isnan(value) else float(value) for value in system)),  # type: ignore[arg-type]
        feeders=by_feeder[["customers", "average_mw"]].join(_indices(by_feeder)).rename_axis("name").reset_index(),
        load_points=places.join(points[["node", "customers", "average_mw"]]).join(own),
        sections=sections[["section", "feeder"]].join(shares(sums(found.section_rate[:, 0], found.section_hours))),
        transformers=places.join(shares(sums(own_rate * customers, own_hours[:, None] * weights)))[
            own_rate > 0
        ].reset_index(drop=True),
    )


def _indices(sums: pd.DataFrame) -> pd.DataFrame:
    customers, interrupted = (sums[name].where(sums[name] > 0) for name in ("customers", "interruptions"))
    saidi = sums["customer_hours"] / customers
    figures = {
        "saifi": sums["interruptions"] / customers,
        "saidi_hours": saidi,
        "caidi_hours": sums["customer_hours"] / interrupted,
    }
    return sums.assign(**figures, asai=1 - saidi / HOURS_PER_YEAR)[INDICES]
