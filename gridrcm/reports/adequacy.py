"""The report on a grid's adequacy."""

import pandas as pd

from gridrcm.reports.summary import Block, Columns, Summary, component_names, estimate, figure, summarise
from gridrcm.studies.adequacy.indices import AdequacyResult

SHARING_RULE = (
    "In every state the least load is shed, as nearly in proportion to each bus's load as the network allows."
)


def by_contribution(result: AdequacyResult) -> pd.DataFrame:
    """Components, by the EENS that would go if each never failed."""
    components = result.components
    avoidable = components["unavailability"] * components["eens_sensitivity"]
    error = components["unavailability"] * components["eens_sensitivity_std_error"]
    shown = components.assign(name=component_names(components), avoidable=avoidable, avoidable_std_error=error)
    return shown.sort_values("avoidable", ascending=False, kind="stable")


def _with_errors(frame: pd.DataFrame, **errors: str) -> pd.DataFrame:
    """Each named column as text, with the standard error from the column that it is mapped to."""
    return frame.assign(
        **{
            name: [estimate(*pair, 5) for pair in zip(frame[name], frame[error], strict=True)]
            for name, error in errors.items()
        }
    )


@summarise.register
def _(result: AdequacyResult) -> Summary:
    lole_error = result.lolp_std_error * result.lole_hours / result.lolp if result.lolp else 0.0
    lead = [
        f"EENS {estimate(result.eens_mwh, result.eens_std_error, 7)} MWh a year; "
        f"LOLP {estimate(result.lolp, result.lolp_std_error, 5)}; "
        f"LOLE {estimate(result.lole_hours, lole_error, 4)} h a year."
    ]
    if result.duration_hours and result.frequency_per_year:
        frequency, error = result.frequency_per_year, result.frequency_std_error or 0.0
        # Relative errors add at worst, however the two estimates are correlated.
        duration_error = (lole_error + result.duration_hours * error) / frequency
        lead.append(
            f"Load is lost {estimate(frequency, error, 3)} times a year, "
            f"for {estimate(result.duration_hours, duration_error, 3)} h each time."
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
    buses = _with_errors(buses, eens_mwh="eens_std_error", lolp="lolp_std_error")
    components = _with_errors(
        by_contribution(result), eens_sensitivity="eens_sensitivity_std_error", avoidable="avoidable_std_error"
    )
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
            Block("Components that matter most", components, component_columns, terminal_rows=25),
        ],
    )
