"""The report on a typhoon."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gridrcm.errors import listing
from gridrcm.reports.figures import Currency, estimate
from gridrcm.reports.summary import STATUS_WORDS, Block, Columns, Summary, summarise
from gridrcm.solvers.result import Status
from gridrcm.studies.typhoon.plans import HardeningPlan, TyphoonResult

PLAN_LABELS = {
    "none": "No hardening",
    "load_value": "By load value",
    "vulnerability": "By vulnerability",
}
CURVE_PLANS = ("load_value", "vulnerability", "optimal")
LINES: Columns = {
    "section": ("Section", ""),
    "feeder": ("Feeder", ""),
    "poles": ("Poles", "d"),
    "chance": ("Failure probability", "s"),
    "importance": ("Importance", ".4f"),
    "score": ("Vulnerability", "s"),
}


def plan_label(name: str, statuses: Iterable[str]) -> str:
    """The best plan is called optimal only if every one of the `statuses` that the label covers says so."""
    return PLAN_LABELS.get(name) or ("Optimal" if all(s == Status.OPTIMAL for s in statuses) else "Best found")


def loss_of(result: TyphoonResult) -> tuple[str, str, str]:
    """The columns of the curve that hold the loss and its standard error, and their label."""
    if result.plans["none"].expected_cost is None:
        return "expected_load_lost_mw", "load_std_error_mw", "Expected load lost, MW"
    return "expected_cost", "cost_std_error", Currency.of(result.currency).heading("Expected loss")


def shown_curve(result: TyphoonResult) -> pd.DataFrame:
    """The curve with its money multiplied out, a budget included."""
    in_money = ["expected_cost", "cost_std_error", *["limit"] * has_budget(result)]
    return result.curve.assign(**(result.curve[in_money].astype(float) * Currency.of(result.currency).multiple))


def has_budget(result: TyphoonResult) -> bool:
    return result._scenario.has_budget


def _shown(value: float, std_error: float | None, is_sampled: bool) -> str:
    """What never happened in a sample has no standard error, but is not known to be 0."""
    return "0 (not seen)" if is_sampled and not value else estimate(value, std_error or 0, 4)


def _loss(plan: HardeningPlan, result: TyphoonResult) -> str:
    if result.samples and not plan.expected_load_lost_mw:
        return "too little to be seen in the sample"
    if plan.expected_cost is None:
        return f"{estimate(plan.expected_load_lost_mw, plan.load_std_error_mw, 4)} MW"
    return Currency.of(result.currency).amount(plan.expected_cost, plan.cost_std_error or 0)


def _sureness(result: TyphoonResult) -> str:
    covers = " within your limit, for this storm and these poles" if result.status is Status.OPTIMAL else ""
    return f"That plan is {STATUS_WORDS[result.status]}{covers}."


def _method(result: TyphoonResult) -> list[str]:
    how = f"{result.samples:,} sampled storms" if result.samples else "quadrature"
    lines = [f"Figures are by {how}, under the {result.time_model} time model."]
    if result.gap is not None and result.plans["optimal"].sections:
        gap = estimate(result.gap, result.gap_std_error) if result.gap_std_error else f"{result.gap:.1e}"
        is_by_quadrature = result.samples and result.status is Status.OPTIMAL
        lines.append(f"The best plan found has gap {gap}{', by quadrature' if is_by_quadrature else ''}.")
    return lines


def _advice(result: TyphoonResult) -> list[str]:
    """What to harden, unless that costs more than it saves."""
    none = result.plans["none"]
    best = result.plans["optimal"]
    sections = listing(best.sections, 20)
    effect = f"the expected loss falls from {_loss(none, result)} to {_loss(best, result)}"
    if best.hardening_cost is None:
        return [f"Harden sections {sections}: {effect}."]
    currency = Currency.of(result.currency)
    spent = currency.amount(best.hardening_cost)
    saving = np.inf
    if none.expected_cost is not None and best.expected_cost is not None:
        saving = none.expected_cost - best.expected_cost
    if best.hardening_cost <= saving:
        return [f"Harden sections {sections}, for {spent}: {effect}."]
    against = "and saves nothing"
    if saving > 0:
        ratio = best.hardening_cost / saving
        times = f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.2f}"
        against = f"{times} times the {currency.amount(saving)} that it saves"
    return [
        f"The plan with the least loss does not pay in this storm: it costs {spent}, {against}.",
        f"It hardens sections {sections}, and {effect}.",
    ]


def _lead(result: TyphoonResult) -> list[str]:
    none, best = result.plans["none"], result.plans["optimal"]
    if not none.expected_load_lost_mw:
        lead = [f"No load {'was lost in any sampled' if result.samples else 'is expected to be lost in this'} storm."]
    elif not best.sections:
        lead = [f"With no line hardened, the expected loss is {_loss(none, result)}."]
    else:
        lead = [*_advice(result), _sureness(result)]
    storm, start = ("the storm", "landfall") if result.storm == "forecast" else (result.storm, "the track's start")
    peak = f"{result.peak_wind_m_s:.1f} m/s, {result.peak_hour:.1f} hours after {start}"
    return [*lead, f"The wind of {storm} peaks at {peak}."]


def _plans(result: TyphoonResult) -> Block:
    none, is_sampled = result.plans["none"], bool(result.samples)
    currency = Currency.of(result.currency)
    multiple = currency.multiple
    plans = pd.DataFrame(
        {
            "plan": plan_label(name, [result.status]),
            "mw": _shown(plan.expected_load_lost_mw, plan.load_std_error_mw, is_sampled),
            "cost": _shown(multiple * (plan.expected_cost or 0), multiple * (plan.cost_std_error or 0), is_sampled),
            "spent": plan.hardening_cost,
            "sections": listing(plan.sections, 20),
        }
        for name, plan in result.plans.items()
    )
    columns: Columns = {
        "plan": ("Plan", ""),
        "mw": ("Expected load lost, MW", "s"),
        **({} if none.expected_cost is None else {"cost": (currency.heading("Expected loss"), "s")}),
        **({} if none.hardening_cost is None else {"spent": (currency.heading("Cost of hardening"), currency.cell)}),
        "sections": ("Sections", ""),
    }
    caption = "An expected loss is the mean over all that the storm might do. It is not the cost of hardening."
    return Block("Plans", plans, columns, "" if none.expected_cost is None else caption, is_key=True)


def _lines(result: TyphoonResult) -> Block:
    lines = result.lines.sort_values("vulnerability", ascending=False, kind="stable")
    chances = zip(lines["failure_probability"], lines["failure_std_error"], strict=True)
    scores = zip(lines["vulnerability"], lines["vulnerability_std_error"], strict=True)
    lines = lines.assign(
        chance=[_shown(chance, error, bool(result.samples)) for chance, error in chances],
        score=[estimate(score, error) if error else f"{score:.3f}" for score, error in scores],
    )
    return Block(
        "Weakest lines",
        lines,
        LINES,
        "Importance is the line's share of the value of all load.",
        is_key=True,
        is_ranked=True,
    )


def _curve(result: TyphoonResult) -> Block:
    (column, error, label), curve = loss_of(result), shown_curve(result)
    is_sampled, best = not result._scenario.problem.supply.is_tractable, curve[curve["plan"] == "optimal"]
    shown = curve.assign(shown=[_shown(*pair, is_sampled) for pair in zip(curve[column], curve[error], strict=True)])
    columns: Columns = {
        "limit": ("Budget" if has_budget(result) else "Lines", ",.7g"),
        **{name: (plan_label(name, best["status"]), "s") for name in CURVE_PLANS},
    }
    captions = []
    if unproven := [f"{limit:,.7g}" for limit in best.loc[best["status"] != Status.OPTIMAL, "limit"]]:
        captions.append(f"The best plan found is not proven optimal at {listing(unproven, len(unproven))}.")
    if result.samples:
        captions.append(f"This table is {'from a sample of its own' if is_sampled else 'by quadrature, not sampled'}.")
    table = shown.pivot(index="limit", columns="plan", values="shown").reset_index()
    return Block(f"{label}, against the limit", table, columns, " ".join(captions))


@summarise.register
def _(result: TyphoonResult) -> Summary:
    return Summary(
        f"Typhoon hardening for {result.case}",
        _lead(result),
        [_plans(result), _lines(result), _curve(result)],
        ["Each assumed value can be set in case.toml."] * bool(result.assumed) + Currency.of(result.currency).notes,
        _method(result),
    )
