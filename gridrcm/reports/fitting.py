"""The report on a fit."""

from functools import partial
from typing import Any

import pandas as pd

from gridrcm.reports.figures import count, figure
from gridrcm.reports.summary import Block, Columns, Summary, summarise
from gridrcm.studies.fitting.ageing import FitResult
from gridrcm.studies.fitting.group import AgeingVerdict

LEADING_SENTENCES = 3
MOST_SENTENCES = 12
OTHER_VERDICTS = {
    AgeingVerdict.DOES_NOT_AGE: "They show little or none in {:,}.",
    AgeingVerdict.CANNOT_TELL: "For {:,}, they are too few to tell.",
}
_short = partial(figure, digits=4)
VERDICTS: Columns = {
    "group": ("Group", ""),
    "verdict": ("Verdict", ""),
    "beta": ("β", ""),
    "assets": ("Assets", ","),
    "exposure_years": ("Asset-years", _short),
    "failures": ("Failures", ","),
    "incidents": ("Incidents", ","),
    "services": ("Services", ","),
    "failure_rate_per_year": ("Failures a year", ""),
    "repair_hours": ("Repair h", ""),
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
    "beta": ("Exponent", ".2f"),
    "age_factor": ("Age factor", ".2f"),
    "log_likelihood": ("Log-likelihood", ",.2f"),
}
LIVES: Columns = {
    "group": ("Group", ""),
    "in_service": ("In service", ","),
    "life_beta": ("β", ""),
    "life_scale_years": ("Scale, years", ""),
    "failure": ("A failure is", ""),
}
LIVES_CAPTION = (
    "Weibull lives from the day of commissioning, which no work renews. By the age of the scale, 63 % of the assets "
    "have failed. These are the posterior's medians and 95 % ranges."
)
BEST_FIT_CAPTION = (
    "The likeliest single hazard, which the plots draw and --ageing best-fit plans on. It takes the assets of a "
    "group as alike. Where it has no α1, its exponent understates β if some failures come at a steady rate."
)


def _with_interval(row: Any, name: str) -> str:
    value, low, high = (row[name + end] for end in ("", "_low", "_high"))
    if pd.isna(value):
        return "–"
    return f"{value:.2f} (held)" if low == high else f"{value:.2f} ({low:.2f}–{high:.2f})"


def _amount(row: Any, name: str) -> str:
    value, low, high = (
        figure(row[name + end], digits=3) if pd.notna(row[name + end]) else "" for end in ("", "_low", "_high")
    )
    return f"{value} ({low}–{high})" if low else value or "–"


def _with_posterior_beta(result: FitResult) -> pd.DataFrame:
    """The groups, with the β that `maintain` plans on in the place of the best fit's."""
    columns = ["beta", "beta_low", "beta_high"]
    groups = result.groups.assign(best_fit_shows_wear=result.groups["beta_low"] > 1).drop(columns=columns)
    return groups.join(result.posterior.set_index("group")[columns], on="group")


def _sentence(row: Any) -> str:
    failures = count(row["failures"], "failure")
    rate = f"An asset fails {_amount(row, 'failure_rate_per_year')} times a year, from {failures}"
    opening = f"Group {row['group']}: {row['verdict']}."
    if row["verdict"] == AgeingVerdict.CANNOT_TELL and pd.isna(row["more_failures_needed"]):
        return f"{opening} No ages are known. {rate}."
    if pd.isna(row["beta"]):
        evidence = f"Too few ages are known to give β. {rate}"
    elif pd.isna(row["verdict_beta"]) and pd.isna(row["life_beta"]):
        evidence = f"There is too little data for a fit: {failures}"
    else:
        evidence = f"β is {_with_interval(row, 'beta')}, from {failures}"
    if row["verdict"] == AgeingVerdict.CANNOT_TELL:
        evidence += ", but a constant rate still fits" if row["beta_low"] > 1 and row["verdict_beta"] > 0 else ""
        evidence += f"; it would take roughly {row['more_failures_needed']:,} more"
        if row["best_fit_shows_wear"] and row["verdict_beta_low"] <= 1:
            evidence += ". The best fit shows wear"
            evidence += ", but that may be a difference between assets" if row["assets"] > 1 else ""
    elif row["verdict"] == AgeingVerdict.DOES_NOT_AGE:
        evidence += "; the failure rate hardly rises with age, so servicing by age gains little or nothing"
    return f"{opening} {evidence}.{_life_sentence(row)}"


def _life_sentence(row: Any) -> str:
    if pd.isna(row["life_beta"]):
        return ""
    why = "A failure ends an asset's life" if row["failures_end_life"] else "The log shows no work that renews an asset"
    scale = _amount(row, "life_scale_years")
    return f" {why}. Its life from commissioning is Weibull, with that β and a scale of {scale} years."


def _with_life(result: FitResult) -> pd.DataFrame:
    return result.groups.dropna(subset="life_beta")


def _lives(result: FitResult) -> Block:
    groups = _with_life(result)
    rows = groups.to_dict("records")
    shown = groups.assign(
        in_service=groups["group"].map(result.assets.groupby("group")["is_in_service"].sum()),
        life_beta=[_with_interval(row, "life_beta") for row in rows],
        life_scale_years=[_amount(row, "life_scale_years") for row in rows],
        failure=groups["failures_end_life"].map({True: "final", False: "repaired"}),
    )
    return Block("Lives", shown, LIVES, LIVES_CAPTION, is_key=bool(rows))


def _posterior(result: FitResult) -> Block:
    headings = {"beta": "β", "age_factor": "Age factor", "hazard_factor": "Hazard factor"}
    renewed = result.posterior[~result.posterior["group"].isin(_with_life(result)["group"])]
    rows = renewed.to_dict("records")
    shown = renewed.assign(**{name: [_with_interval(row, name) for row in rows] for name in headings})
    columns: Columns = {"group": ("Group", ""), **{name: (heading, "") for name, heading in headings.items()}}
    caption = (
        "Failures a year are α1 + α2 β v^(β−1) at a virtual age of v years, which a service multiplies by the age "
        "factor. These are medians and 95 % ranges. Groups learn from each other as far as their records agree, "
        "and the prior fills in what the records leave open."
    )
    return Block("The posterior, which maintain plans on", shown, columns, caption)


def _sentences(groups: pd.DataFrame) -> list[str]:
    return [_sentence(row) for row in groups.to_dict("records")]


def _lead(result: FitResult, groups: pd.DataFrame) -> list[str]:
    lead = _sentences(groups) if len(groups) <= LEADING_SENTENCES else []
    if len(groups) > 1:
        counts = groups["verdict"].value_counts()
        ageing = f"The records show ageing in {counts.get(AgeingVerdict.AGES, 0):,} of {len(groups):,} groups."
        others = [words.format(counts[verdict]) for verdict, words in OTHER_VERDICTS.items() if verdict in counts]
        lead.insert(0, " ".join([ageing, *others]))
    if result.written is not None:
        into = result.options["into"]
        lead.append(f"Components of {into} that take the fit: {len(result.written):,}.")
        has_life = result.written["group"].isin(_with_life(result)["group"])
        if not has_life.all():
            lead.append(f"Next: gridrcm maintain {into}. It plans on what the records leave possible.")
        if has_life.any():
            lead.append(f"Next, for the assets with a life: gridrcm renew {into}. It plans when to replace them.")
    return lead


@summarise.register
def _(result: FitResult) -> Summary:
    groups = _with_posterior_beta(result)
    rows = groups.to_dict("records")
    counted = groups.assign(
        beta=[_with_interval(row, "beta") for row in rows],
        **{name: [_amount(row, name) for row in rows] for name in ("failure_rate_per_year", "repair_hours")},
    )
    listed = {name: column for name, column in VERDICTS.items() if name != "incidents" or counted[name].notna().any()}
    caption = "A failure is one full outage of one asset. Intervals are 95 %."
    if "incidents" in listed:
        caption += " Failures that share an event id are one incident."
    blocks = [
        Block("Records", counted, listed, caption, is_key=True),
        _lives(result),
        Block("Partial outages", result.groups.dropna(subset="partial_outages"), PARTIAL, PARTIAL_CAPTION),
        Block("Bursts", result.bursts, BURSTS, "Days with far more failures than chance allows."),
        _posterior(result),
        Block("Best fits", result.groups.dropna(subset="beta"), PARAMETERS, BEST_FIT_CAPTION),
    ]
    if len(result.left_out):
        columns: Columns = {"row": ("Row", str), "asset": ("Asset", ""), "reason": ("Reason", "")}
        blocks.append(Block("Rows left out", result.left_out, columns))
    details = _sentences(groups) if LEADING_SENTENCES < len(result.groups) <= MOST_SENTENCES else []
    return Summary(f"Ageing fitted to {result.case}", _lead(result, groups), blocks, details=details)
