"""The report on feeder indices."""

from gridrcm.reports.summary import Block, Columns, Summary, figure, summarise
from gridrcm.studies.feeders import FeedersResult

INDEX_COLUMNS: Columns = {
    "saifi": ("SAIFI", figure),
    "saidi_hours": ("SAIDI h", figure),
    "caidi_hours": ("CAIDI h", figure),
    "asai": ("ASAI", ".6f"),
    "ens_mwh": ("ENS MWh", figure),
    "cic": ("CIC", figure),
}


@summarise.register
def _(result: FeedersResult) -> Summary:
    system = vars(result.system)
    shown = {key: column for key, column in INDEX_COLUMNS.items() if system[key] is not None}
    worst = result.feeders.loc[result.feeders["ens_mwh"].idxmax()]
    figures = ", ".join(
        f"{heading} {format(system[key], form) if isinstance(form, str) else form(system[key])}"
        for key, (heading, form) in shown.items()
    )
    lead = [
        f"Feeder {worst['name']} loses the most energy: "
        f"{figure(worst['ens_mwh'])} of {figure(result.system.ens_mwh)} MWh a year.",
        f"System: {figures}{f' {result.currency}' if 'cic' in shown else ''}".rstrip() + ".",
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
