"""The report on feeder indices."""

from gridrcm.reports.summary import Block, Columns, Summary, figure, money, summarise
from gridrcm.studies.feeders import FeedersResult

INDEX_COLUMNS: Columns = {
    "saifi": ("SAIFI", figure),
    "saidi_hours": ("SAIDI h", figure),
    "caidi_hours": ("CAIDI h", figure),
    "asai": ("ASAI", ".6f"),
    "ens_mwh": ("ENS MWh", figure),
    "cic": ("CIC", figure),
}


def _sentence(result: FeedersResult) -> str:
    system = result.system
    with_units = {
        "SAIFI": (system.saifi, ""),
        "SAIDI": (system.saidi_hours, " h"),
        "CAIDI": (system.caidi_hours, " h"),
        "ENS": (system.ens_mwh, " MWh"),
    }
    parts = [f"{name} {figure(value)}{unit}" for name, (value, unit) in with_units.items() if value is not None]
    parts += [] if system.asai is None else [f"ASAI {system.asai:.6f}"]
    return ", ".join(parts if system.cic is None else [*parts, f"CIC {money(figure(system.cic), result.currency)}"])


@summarise.register
def _(result: FeedersResult) -> Summary:
    system = vars(result.system)
    shown = {key: column for key, column in INDEX_COLUMNS.items() if system[key] is not None}
    worst = result.feeders.loc[result.feeders["ens_mwh"].idxmax()]
    lead = [
        f"Feeder {worst['name']} loses the most energy: "
        f"{figure(worst['ens_mwh'])} of {figure(result.system.ens_mwh)} MWh a year.",
        f"System: {_sentence(result)}.",
    ]
    sections, points = (
        table.sort_values("ens_mwh", ascending=False, kind="stable") for table in (result.sections, result.load_points)
    )
    contributions = {key: column for key, column in shown.items() if key in sections}
    return Summary(
        f"Feeder reliability of {result.case}",
        lead,
        [
            Block(
                "Feeders",
                result.feeders,
                {"name": ("Feeder", ""), "customers": ("Customers", ",.0f"), **shown},
                terminal_rows=40,
            ),
            Block(
                "Sections, by their share of the system's indices",
                sections,
                {"section": ("Section", ""), "feeder": ("Feeder", ""), **contributions},
                terminal_rows=10,
            ),
            Block(
                "Load points, by energy lost",
                points,
                {"name": ("Load point", ""), "feeder": ("Feeder", ""), **shown},
                terminal_rows=10,
            ),
        ],
    )
