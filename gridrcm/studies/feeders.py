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
CUSTOMERS, LOAD_MW, COST_PER_HOUR = range(3)  # the columns of the load weights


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
    points = radial.load_points.frame.reset_index(drop=True)
    sections = radial.sections.frame.reset_index(drop=True)
    customers = points["customers"]
    load_mw = points["average_mw"]
    load_weights = np.column_stack([customers, load_mw, load_mw * points["lost_load_cost_per_mwh"]])
    outages = SectionOutages(radial)
    rates = radial.failure_rates
    from_transformers = transformer_faults(radial)
    yearly = Interruptions(*map(np.add, outages.at_load_points(rates), from_transformers))
    feeder_of_node = np.append(sections["feeder"], radial.tree.supplies)
    feeder = feeder_of_node[radial.load_node]
    idle = set(sections["feeder"]) - set(feeder) - {"substation"}
    if idle:
        warn(f"These feeders serve no load point, so they have no indices: {listing(sorted(idle))}.")

    by_point = _weighted_sums(yearly, load_weights).assign(customers=customers, average_mw=load_mw)
    by_feeder = by_point.groupby(feeder, sort=False).sum(min_count=1)
    feeder_table = by_feeder[["customers", "average_mw"]].join(_indices(by_feeder))
    # A load point's indices are those of one of its customers, so it has them even if it has no customer.
    one_customer = by_point.assign(
        customers=1, interruptions=yearly.sustained, customer_hours=yearly.sustained_hours, momentary=yearly.momentary
    )
    places = pd.DataFrame({"name": points["load_point"], "feeder": feeder})
    point_table = places.join(points[["node", "customers", "average_mw"]]).join(_indices(one_customer))

    by_section = _sums(outages.of_a_fault(load_weights), rates[:, None])
    section_table = sections[["section", "feeder"]].join(_contributions(by_section, customers.sum()))
    by_transformer = _weighted_sums(from_transformers, load_weights)
    transformer_table = places.join(_contributions(by_transformer, customers.sum()))
    has_transformer = points["transformer_failure_rate_per_year"] > 0
    return FeedersResult(
        case=radial.case.name,
        currency=radial.case.settings.text("currency"),
        system=_system_indices(by_point),
        feeders=feeder_table.rename_axis("name").reset_index(),
        load_points=point_table,
        sections=section_table,
        transformers=transformer_table[has_transformer].reset_index(drop=True),
    )


def _sums(found: Interruptions, factors: Floats) -> pd.DataFrame:
    """The numerators of the indices. `found` times `factors` has the columns of the load weights."""
    weighted = Interruptions(*(each * factors for each in found))
    return pd.DataFrame(
        {
            "interruptions": weighted.sustained[:, CUSTOMERS],
            "customer_hours": weighted.sustained_hours[:, CUSTOMERS],
            "momentary": weighted.momentary[:, CUSTOMERS],
            "ens_mwh": weighted.hours[:, LOAD_MW],
            "cic": weighted.hours[:, COST_PER_HOUR],
        }
    )


def _weighted_sums(by_load_point: Interruptions, load_weights: Floats) -> pd.DataFrame:
    as_columns = Interruptions(*(each[:, None] for each in by_load_point))
    return _sums(as_columns, load_weights)


def _contributions(sums: pd.DataFrame, all_customers: float) -> pd.DataFrame:
    """What each row adds to those of the system's indices that are sums."""
    indices = _indices(sums.assign(customers=all_customers))
    return indices.drop(columns=["caidi_hours", "asai"])


def _system_indices(by_point: pd.DataFrame) -> FeederIndices:
    totals = by_point.sum(min_count=1).to_frame().T
    figures: dict[str, Any] = {}
    for name, value in _indices(totals).iloc[0].items():
        figures[name] = None if np.isnan(value) else float(value)
    return FeederIndices(**figures)


def _indices(sums: pd.DataFrame) -> pd.DataFrame:
    customers = sums["customers"].where(sums["customers"] > 0)
    interruptions = sums["interruptions"].where(sums["interruptions"] > 0)
    saidi_hours = sums["customer_hours"] / customers
    indices = sums.assign(
        saifi=sums["interruptions"] / customers,
        saidi_hours=saidi_hours,
        caidi_hours=sums["customer_hours"] / interruptions,
        asai=1 - saidi_hours / HOURS_PER_YEAR,
        maifi=sums["momentary"] / customers,
    )
    return indices[INDICES]
