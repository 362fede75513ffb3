"""The report on a typhoon."""

import pandas as pd

from gridrcm.errors import listing
from gridrcm.reports.summary import STATUS_WORDS, Block, Columns, Summary, estimate, figure, money, summarise
from gridrcm.studies.typhoon.plans import HardeningPlan, TyphoonResult

PLAN_LABELS = {
    "none": "No hardening",
    "load_value": "By load value",
    "vulnerability": "By vulnerability",
    "optimal": "Optimal",
}
LINES: Columns = {
    "section": ("Section", ""),
    "feeder": ("Feeder", ""),
    "poles": ("Poles", "d"),
    "chance": ("Failure probability", "s"),
    "importance": ("Importance", ".4f"),
    "vulnerability": ("Vulnerability", ".3f"),
}


def loss_of(result: TyphoonResult) -> tuple[str, str]:
    """The column of the curve that measures loss, and its label."""
    if result.plans["none"].expected_cost is None:
        return "expected_load_lost_mw", "Expected load lost, MW"
    return "expected_cost", f"Expected cost, {result.currency}".rstrip(", ")


def _loss(plan: HardeningPlan, currency: str) -> str:
    if plan.expected_cost is None:
        return f"{estimate(plan.expected_load_lost_mw, plan.load_std_error_mw, 4)} MW"
    return money(estimate(plan.expected_cost, plan.cost_std_error or 0, 4), currency)


def _lead(result: TyphoonResult) -> list[str]:
    none, best = result.plans["none"], result.plans["optimal"]
    if not none.expected_load_lost_mw:
        lead = ["No load is expected to be lost in this storm."]
    elif not best.sections:
        lead = [f"With no line hardened, the expected loss is {_loss(none, result.currency)}."]
    else:
        lead = [
            f"Harden sections {listing(best.sections, 20)}: the expected loss falls from "
            f"{_loss(none, result.currency)} to {_loss(best, result.currency)}.",
            f"That plan is {STATUS_WORDS[result.status]} (gap {result.gap:.1e}).",
        ]
    storm, start = ("the storm", "landfall") if result.storm == "forecast" else (result.storm, "the track's start")
    how = f"{result.samples:,} sampled storms (± is one standard error)" if result.samples else "quadrature"
    return [
        *lead,
        f"The wind of {storm} peaks at {result.peak_wind_m_s:.1f} m/s, {result.peak_hour:.1f} h after {start}. "
        f"Figures are by {how}, under the {result.time_model} time model.",
    ]


@summarise.register
def _(result: TyphoonResult) -> Summary:
    plans = pd.DataFrame(
        {
            "plan": PLAN_LABELS[name],
            "mw": estimate(plan.expected_load_lost_mw, plan.load_std_error_mw, 4),
            "cost": plan.expected_cost and estimate(plan.expected_cost, plan.cost_std_error or 0, 4),
            "spent": plan.hardening_cost,
            "sections": listing(plan.sections, 20),
        }
        for name, plan in result.plans.items()
    )
    (column, label), has_budget = loss_of(result), result.plans["none"].hardening_cost is not None
    plan_columns: Columns = {
        "plan": ("Plan", ""),
        "mw": ("Load lost MW", "s"),
        **({"cost": ("Cost", figure)} if column == "expected_cost" else {}),
        **({"spent": ("Spent", figure)} if has_budget else {}),
        "sections": ("Sections", ""),
    }
    lines = result.lines.sort_values("vulnerability", ascending=False, kind="stable")
    chances = [
        estimate(p, error, 4) for p, error in zip(lines["failure_probability"], lines["failure_std_error"], strict=True)
    ]
    curve = result.curve.pivot(index="limit", columns="plan", values=column).reset_index()
    curve_columns: Columns = {
        "limit": ("Budget" if has_budget else "Lines", "g"),
        **{name: (PLAN_LABELS[name], lambda value: figure(value, 4)) for name in list(PLAN_LABELS)[1:]},
    }
    unproven = result.curve.query("plan == 'optimal' and status != 'optimal'")["limit"]
    caption = (
        f"The best plan found is not proven optimal at {listing(f'{limit:g}' for limit in unproven)}."
        if len(unproven)
        else ""
    )
    assumed = ", ".join(f"{key} = {value:g}" for key, value in result.assumed.items())
    return Summary(
        f"Typhoon hardening for {result.case}",
        _lead(result),
        [
            Block("Plans", plans, plan_columns),
            Block("Weakest lines", lines.assign(chance=chances), LINES, terminal_rows=12),
            Block(f"{label}, against the limit", curve, curve_columns, caption),
        ],
        [f"Assumed, and editable in case.toml: {assumed}."] if assumed else [],
    )
