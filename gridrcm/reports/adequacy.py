"""The report on a grid's adequacy."""

from collections.abc import Iterator

import pandas as pd

from gridrcm.reports.figures import TOO_THIN, at_least, estimate, estimates, figure
from gridrcm.reports.names import with_names
from gridrcm.reports.summary import Block, Columns, Summary, summarise
from gridrcm.studies.adequacy.indices import AdequacyResult

SHARING_RULE = (
    "In every state the least load is shed, as nearly in proportion to each bus's load as the network allows."
)
SENSITIVITY = "The sensitivity is the yearly EENS with the component always out, less that with it never out."


def by_contribution(result: AdequacyResult) -> pd.DataFrame:
    """Components, by the EENS that would go if each never failed."""
    components = result.components
    avoidable = components["unavailability"] * components["eens_sensitivity"]
    error = components["unavailability"] * components["eens_sensitivity_std_error"]
    shown = with_names(components, avoidable=avoidable, avoidable_std_error=error)[0]
    return shown.sort_values("avoidable", ascending=False, kind="stable")


def _with_errors(frame: pd.DataFrame, **errors: str) -> pd.DataFrame:
    """Each named column as text, with the standard error from the column that it is mapped to."""
    return frame.assign(**{name: estimates(frame[name], frame[error], 5) for name, error in errors.items()})


def _lead(result: AdequacyResult) -> list[str]:
    lole_error = result.lolp_std_error * result.lole_hours / result.lolp if result.lolp else 0.0
    lead = [
        f"The grid is expected to fail to supply {estimate(result.eens_mwh, result.eens_std_error, 5)} MWh a year "
        "(EENS).",
        f"Some load is cut off for {estimate(result.lole_hours, lole_error, 4)} hours a year (LOLE), "
        f"which is {estimate(100 * result.lolp, 100 * result.lolp_std_error, 3)}% of the time (LOLP).",
    ]
    if result.duration_hours and result.frequency_per_year:
        frequency, error = result.frequency_per_year, result.frequency_std_error or 0.0
        # Relative errors add at worst, however the two estimates are correlated.
        duration_error = (lole_error + result.duration_hours * error) / frequency
        lead.append(
            f"Load is lost {estimate(frequency, error, 3)} times a year, "
            f"for {estimate(result.duration_hours, duration_error, 3)} hours each time."
        )
    if (years := result.weather_years) is not None:
        low, high = (years.iloc[at] for at in years["eens_mwh"].argsort().iloc[[0, -1]])
        ends = (f"{estimate(row['eens_mwh'], row['eens_std_error'], 4)} MWh ({row['year']:.0f})" for row in (low, high))
        lead.append(f"Over the {len(years)} weather years it runs from {' to '.join(ends)}.")
    worst = by_contribution(result).head(1)
    return lead + [
        f"{name} matters most: {estimate(saved, error, 4)} MWh a year would be saved if it never failed."
        for name, saved, error in worst[["name", "avoidable", "avoidable_std_error"]].to_numpy()
        if saved > 0
    ]


def _method(result: AdequacyResult) -> list[str]:
    lines = [
        f"EENS {estimate(result.eens_mwh, result.eens_std_error, 7)} MWh a year; "
        f"LOLP {estimate(result.lolp, result.lolp_std_error, 5)}."
    ]
    if result.sampled_states:
        lines.append(
            f"{result.states - result.sampled_states:,} states enumerated. The rest hold a probability of "
            f"{result.uncovered_probability:.3g}; {result.sampled_states:,} samples put the network's part of them at "
            f"{estimate(result.remainder_eens_mwh, result.eens_std_error)} MWh."
        )
    elif result.states:
        lines.append(
            f"{result.states:,} states enumerated; the probability not covered is {result.uncovered_probability:.3g}."
        )
    return lines


def _operation(result: AdequacyResult) -> Iterator[Block]:
    if result.failure_modes is not None:
        modes = _with_errors(result.failure_modes.sort_values("share", ascending=False), eens_mwh="eens_std_error")
        columns: Columns = {
            "mode": ("Mode", ""),
            "probability": ("Probability", ".5f"),
            "eens_mwh": ("MWh saved if it never happened", figure),
            "share": ("Share of EENS", ".1%"),
        }
        yield Block("Failure modes", modes, columns, "Shares overlap where two outages shed load only together.")
    if result.weather_years is not None:
        years = _with_errors(result.weather_years, eens_mwh="eens_std_error")
        yield Block("Weather years", years, {"year": ("Year", "d"), "eens_mwh": ("EENS MWh", figure)})


@summarise.register
def _(result: AdequacyResult) -> Summary:
    title = f"Adequacy of {result.case}"
    if result.eens_floor_mwh is not None:
        floor = f"The grid is expected to fail to supply {at_least(result.eens_floor_mwh)} MWh a year (EENS)."
        return Summary(title, [floor, TOO_THIN], [], method=[f"{result.sampled_states:,} states were sampled."])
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
        "avoidable": ("MWh saved if it never failed", figure),
        "eens_sensitivity": ("Sensitivity MWh", figure),
        **with_names(result.components)[1],
    }
    return Summary(
        title,
        _lead(result),
        [
            Block("Buses", buses, bus_columns, SHARING_RULE, is_key=True, is_ranked=True),
            Block(
                "Components that matter most",
                components,
                component_columns,
                SENSITIVITY,
                is_key=True,
                is_ranked=True,
                detail_columns=["eens_sensitivity"],
            ),
            *_operation(result),
        ],
        method=_method(result),
    )
