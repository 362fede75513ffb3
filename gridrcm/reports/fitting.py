"""The report on a fit."""

from functools import partial
from typing import Any

import pandas as pd

from gridrcm.reports.figures import count, figure
from gridrcm.reports.summary import Block, Columns, Summary, summarise
from gridrcm.studies.fitting.ageing import FitResult
from gridrcm.studies.fitting.group import Verdict

LEADING_SENTENCES = 3
MOST_SENTENCES = 12
OTHER_VERDICTS = {
    Verdict.DOES_NOT_AGE: "They show little or none in {:,}.",
    Verdict.CANNOT_TELL: "For {:,}, they are too few to tell.",
}
_short = partial(figure, digits=4)
VERDICTS: Columns = {
    "group": ("Group", ""),
    "assets": ("Assets", ","),
    "exposure_years": ("Asset-years", _short),
    "failures": ("Failures", ","),
    "incidents": ("Incidents", ","),
    "services": ("Services", ","),
    "failure_rate_per_year": ("Failures a year", ""),
    "repair_hours": ("Repair h", ""),
    "verdict": ("Verdict", ""),
}
PARTIAL: Columns = {
    "group": ("Group", ""),
    "partial_outages": ("Outages", ","),
    "partial_hours": ("Hours", _short),
    "partial_equivalent_hours": ("Equivalent full hours", _short),
    "equivalent_hours": ("With the full outages", _short),
}
PARTIAL_CAPTION = "These are not failures. Equivalent hours are hours times the share of the capacity that was out."
BURSTS: Columns = {"date": ("Day", ""), "failures": ("Failures", ","), "assets": ("Assets", ",")}
PARAMETERS: Columns = {
    "group": ("Group", ""),
    "alpha1": ("α1", _short),
    "alpha2": ("α2", _short),
    "beta": ("β", ""),
    "age_factor": ("Age factor", ""),
    "log_likelihood": ("Log-likelihood", ",.2f"),
}


def _with_interval(row: Any, name: str) -> str:
    value, low, high = (row[name + end] for end in ("", "_low", "_high"))
    if pd.isna(value):
        return "–"
    return f"{value:.2f} (held)" if pd.isna(low) else f"{value:.2f} ({low:.2f}–{high:.2f})"


def _amount(row: Any, name: str) -> str:
    value, low, high = (
        figure(row[name + end], digits=3) if pd.notna(row[name + end]) else "" for end in ("", "_low", "_high")
    )
    return f"{value} ({low}–{high})" if low else value or "–"


def _sentence(row: Any) -> str:
    failures = count(row["failures"], "failure")
    evidence = f"β is {_with_interval(row, 'verdict_beta')}, from {failures}"
    if pd.isna(row["verdict_beta"]):
        evidence = f"There is too little data for a fit: {failures}"
    if row["verdict"] == Verdict.CANNOT_TELL and pd.isna(row["more_failures_needed"]):
        evidence = (
            f"No ages are known. An asset fails {_amount(row, 'failure_rate_per_year')} times a year, from {failures}"
        )
    elif row["verdict"] == Verdict.CANNOT_TELL:
        evidence += ", but a constant rate still fits" if row["verdict_beta_low"] > 1 else ""
        evidence += f"; it would take roughly {row['more_failures_needed']:,} more"
        if row["beta_low"] > 1 >= row["verdict_beta_low"]:
            evidence += ". The best fit shows wear"
            evidence += ", but that may be a difference between assets" if row["assets"] > 1 else ""
    elif row["verdict"] == Verdict.DOES_NOT_AGE:
        evidence += "; servicing by age gains little or nothing"
    return f"Group {row['group']}: {row['verdict']}. {evidence}."


def _posterior(result: FitResult) -> Block:
    headings = {"beta": "β", "age_factor": "Age factor", "hazard_factor": "Hazard factor"}
    rows = result.posterior.to_dict("records")
    shown = result.posterior.assign(**{name: [_with_interval(row, name) for row in rows] for name in headings})
    columns: Columns = {"group": ("Group", ""), **{name: (heading, "") for name, heading in headings.items()}}
    caption = (
        "Medians and 95 % ranges. Groups learn from each other as far as their records agree, and the prior fills in "
        "what the records leave open."
    )
    return Block("The posterior, which maintain plans on", shown, columns, caption)


def _sentences(groups: pd.DataFrame) -> list[str]:
    return [_sentence(row) for row in groups.to_dict("records")]


def _lead(result: FitResult) -> list[str]:
    groups = result.groups
    lead = _sentences(groups) if len(groups) <= LEADING_SENTENCES else []
    if len(groups) > 1:
        counts = groups["verdict"].value_counts()
        ageing = f"The records show ageing in {counts.get(Verdict.AGES, 0):,} of {len(groups):,} groups."
        others = [words.format(counts[verdict]) for verdict, words in OTHER_VERDICTS.items() if verdict in counts]
        lead.insert(0, " ".join([ageing, *others]))
    if result.written is not None:
        lead.append(f"Components of {result.options['into']} that took fitted values: {len(result.written):,}.")
        lead.append(f"Next: gridrcm maintain {result.options['into']}. It plans on what the records leave possible.")
    return lead


@summarise.register
def _(result: FitResult) -> Summary:
    rows = result.groups.to_dict("records")
    shown = result.groups.assign(
        **{name: [_with_interval(row, name) for row in rows] for name in ("beta", "age_factor")}
    )
    caption = (
        "Failures a year are α1 + α2 β v^(β−1) at a virtual age of v years, which a service multiplies by the age "
        "factor. β above 1 means wear. A best fit takes the assets of a group as alike, and a verdict does not."
    )
    counted = result.groups.assign(
        **{name: [_amount(row, name) for row in rows] for name in ("failure_rate_per_year", "repair_hours")}
    )
    listed = {name: column for name, column in VERDICTS.items() if name != "incidents" or counted[name].notna().any()}
    blocks = [
        Block(
            "Records", counted, listed, "A failure is one full outage of one asset. Intervals are 95 %.", is_key=True
        ),
        Block("Partial outages", result.groups.dropna(subset="partial_outages"), PARTIAL, PARTIAL_CAPTION),
        Block("Bursts", result.bursts, BURSTS, "Days with far more failures than chance allows."),
        Block("Best fits", shown[result.groups["beta"].notna()], PARAMETERS, caption),
        _posterior(result),
    ]
    if len(result.left_out):
        columns: Columns = {"row": ("Row", str), "asset": ("Asset", ""), "reason": ("Reason", "")}
        blocks.append(Block("Rows left out", result.left_out, columns))
    details = _sentences(result.groups) if LEADING_SENTENCES < len(result.groups) <= MOST_SENTENCES else []
    return Summary(f"Ageing fitted to {result.case}", _lead(result), blocks, details=details)
