"""The report on feeder indices."""

import pandas as pd

from gridrcm.reports.figures import Currency, figure
from gridrcm.reports.summary import Block, Columns, Summary, summarise
from gridrcm.studies.feeders import FeedersResult

INDEX_COLUMNS: Columns = {
    "saifi": ("SAIFI", figure),
    "saidi_hours": ("SAIDI h", figure),
    "caidi_hours": ("CAIDI h", figure),
    "asai": ("ASAI", ".6f"),
    "ens_mwh": ("ENS MWh", figure),
}


def _lead(result: FeedersResult, currency: Currency) -> list[str]:
    system, worst = result.system, result.feeders.loc[result.feeders["ens_mwh"].idxmax()]
    lead = [
        f"Feeder {worst['name']} loses the most energy: "
        f"{figure(worst['ens_mwh'], 4)} of the system's {figure(system.ens_mwh, 4)} MWh a year."
    ]
    if system.saifi is not None and system.saidi_hours is not None:
        lead.append(
            f"The average customer has {figure(system.saifi, 3)} interruptions a year, "
            f"and is without supply for {figure(system.saidi_hours, 3)} hours a year."
        )
    if system.maifi:
        lead.append(f"Those figures leave out {figure(system.maifi, 3)} momentary interruptions a year (MAIFI).")
    if system.cic is not None:
        lead.append(f"The interruptions cost the customers {currency.amount(system.cic)} a year.")
    return lead


@summarise.register
def _(result: FeedersResult) -> Summary:
    system, currency = vars(result.system), Currency.of(result.currency)
    indices: Columns = {**INDEX_COLUMNS, "cic": (currency.heading("CIC"), currency.cell)}
    shown = {key: column for key, column in indices.items() if system[key] is not None}
    if system["maifi"]:
        shown["maifi"] = ("MAIFI", figure)
    sections, points = (
        table.sort_values("ens_mwh", ascending=False, kind="stable") for table in (result.sections, result.load_points)
    )
    contributions = {key: column for key, column in shown.items() if key in sections}
    return Summary(
        f"Feeder reliability of {result.case}",
        _lead(result, currency),
        [
            Block("The system", pd.DataFrame([system]), shown),
            Block(
                "Feeders",
                result.feeders,
                {"name": ("Feeder", ""), "customers": ("Customers", ",.0f"), **shown},
                is_key=True,
            ),
            Block(
                "Sections, by their share of the system's indices",
                sections,
                {"section": ("Section", ""), "feeder": ("Feeder", ""), **contributions},
                is_key=True,
                is_ranked=True,
            ),
            Block(
                "Load points, by energy lost",
                points,
                {"name": ("Load point", ""), "feeder": ("Feeder", ""), **shown},
            ),
        ],
        currency.notes if "cic" in shown else [],
    )
