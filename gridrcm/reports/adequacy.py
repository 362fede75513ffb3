"""The report on a grid's adequacy."""

import pandas as pd

from gridrcm.reports.summary import Block, Columns, Summary, component_names, estimate, figure, summarise
from gridrcm.studies.adequacy.indices import AdequacyResult

SHARING_RULE = (
    "An island shares its shedding in proportion to load; where ratings add to it, "
    "in proportion to load × marginal price."
)


def by_contribution(result: AdequacyResult) -> pd.DataFrame:
    """Components, by the EENS that would go if each never failed."""
    components = result.components
    avoidable = components["unavailability"] * components["eens_sensitivity"]
    return components.assign(name=component_names(components), avoidable=avoidable).sort_values(
        "avoidable", ascending=False, kind="stable"
    )


@summarise.register
def _(result: AdequacyResult) -> Summary:
    lead = [
        f"EENS {estimate(result.eens_mwh, result.eens_std_error, 7)} MWh a year; "
        f"LOLP {estimate(result.lolp, result.lolp_std_error, 5)}; LOLE {figure(result.lole_hours, 4)} h a year."
    ]
    if result.duration_hours is not None:
        lead.append(
            f"Load is lost {figure(result.frequency_per_year, 3)} times a year, "
            f"for {figure(result.duration_hours, 3)} h each time."
        )
    if result.sampled_states:
        lead.append(
            f"{result.states - result.sampled_states:,} states enumerated. The rest hold a probability of "
            f"{result.uncovered_probability:.3g}; {result.sampled_states:,} samples put the network's part of them at "
            f"{estimate(result.remainder_eens_mwh, result.eens_std_error)} MWh (± is one standard error)."
        )
    elif result.states:
        lead.append(
            f"{result.states:,} states enumerated; the probability not covered is {result.uncovered_probability:.3g}."
        )
    buses = result.buses[result.buses["load_mw"] > 0].sort_values("eens_mwh", ascending=False, kind="stable")
    bus_columns: Columns = {
        "bus": ("Bus", "d"),
        "name": ("Name", ""),
        "load_mw": ("Load MW", figure),
        "eens_mwh": ("EENS MWh", figure),
        "lolp": ("LOLP", figure),
    }
    component_columns: Columns = {
        "name": ("Component", ""),
        "unavailability": ("Unavailability", ".5f"),
        "eens_sensitivity": ("dEENS/dU MWh", figure),
        "avoidable": ("MWh saved if it never failed", figure),
    }
    return Summary(
        f"Adequacy of {result.case}",
        lead,
        [
            Block("Buses", buses, bus_columns, SHARING_RULE, terminal_rows=25),
            Block("Components that matter most", by_contribution(result), component_columns, terminal_rows=25),
        ],
    )
