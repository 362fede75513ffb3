"""The report on a maintenance plan."""

import math

import pandas as pd

from gridrcm.reports.proof import SCOPES, verdict
from gridrcm.reports.summary import Block, Columns, Summary, component_names, estimate, figure, money, summarise
from gridrcm.solvers.maintenance.checking import SavingCheck
from gridrcm.studies.coverage import Coverage
from gridrcm.studies.maintenance.plan import MaintenanceResult
from gridrcm.studies.maintenance.prepared import Costs

COST_LABELS = {
    "outage_cost": "Lost load",
    "corrective_cost": "Corrective repair",
    "a_level_cost": "A-level overhauls",
    "c_level_cost": "C-level services",
    "extra_cost": "Your own terms",
}
FLATTERY = "Costs are on the first sample, which flatters a plan chosen with it. Quote the saving on fresh states."


def cost_labels(result: MaintenanceResult) -> dict[str, str]:
    has_extra = result.baseline.extra_cost or result.plan.extra_cost
    return {key: label for key, label in COST_LABELS.items() if has_extra or key != "extra_cost"}


def money_unit(currency: str) -> str:
    return f"{currency} a year" if currency else "a year"


def amount(value: float, std_error: float, currency: str, digits: int = 6) -> str:
    """Money with its standard error, bracketed so that a multiple such as 10⁴ applies to both."""
    text = estimate(value, std_error, digits) if std_error else figure(value, digits)
    return money(f"({text})" if "±" in text and currency[:1].isdigit() else text, currency)


def _cost_column(costs: Costs, labels: dict[str, str]) -> list[str]:
    own = [figure(getattr(costs, name), 6) for name in list(labels)[1:]]
    return [
        estimate(costs.total_cost, costs.cost_std_error),
        estimate(costs.outage_cost, costs.cost_std_error),
        *own,
        estimate(costs.eens_mwh, costs.eens_std_error),
        estimate(costs.lolp, costs.lolp_std_error, 5),
    ]


def _change(saving: float, size: str) -> str:
    if saving >= 0:
        return f"The plan saves {size} against today's practice"
    return f"The plan costs {size} more than today's practice"


def _exact_saving(result: MaintenanceResult) -> str:
    size, before = abs(result.saving), result.baseline.total_cost
    share = f" ({size / before:.1%})" if before else ""
    scope = "" if result.covers == Coverage.ALL_STATES else f", {SCOPES[result.covers]}"
    return f"{_change(result.saving, f'{money(figure(size, 4), result.currency)} a year{share}')}{scope}."


def _checked_saving(check: SavingCheck, today: Costs, currency: str) -> str:
    size, share = abs(check.saving), ""
    if today.total_cost:
        # Today's cost is far better known than the saving, so any link between their errors hardly counts.
        error = math.hypot(check.std_error, size * today.cost_std_error / today.total_cost)
        share = f" ({estimate(100 * size / today.total_cost, 100 * error / today.total_cost, 4)} %)"
    doubt = " That cannot be told from 0." if size < 2 * check.std_error else ""
    change = _change(check.saving, f"{amount(size, check.std_error, currency)} a year{share}")
    return f"{change}, measured on {check.sampled_states:,} fresh states.{doubt}"


def _doubt(result: MaintenanceResult) -> list[str]:
    if (doubt := result.saving_range) is None:
        return []
    # No share of a few hundred draws shows a certainty.
    chance = (
        "over 99%"
        if doubt.chance_positive > 0.99
        else "under 1%"
        if doubt.chance_positive < 0.01
        else f"{doubt.chance_positive:.0%}"
    )
    worst = result.ignorance.iloc[0]
    return [
        f"With the doubt in the hazards, the saving lies between {figure(doubt.low, 3)} and "
        f"{money(figure(doubt.high, 3), result.currency)} a year (95% range). "
        f"The chance that it is positive is {chance}. "
        f"Better records of {worst['group']} are worth most: {figure(worst['cost'], 2)} a year."
    ]


def _ignorance(result: MaintenanceResult) -> list[Block]:
    columns: Columns = {
        "group": ("Group", ""),
        "components": ("Components", "d"),
        "cost": (money_unit(result.currency), "s"),
    }
    table = result.ignorance
    shown = table.assign(cost=[estimate(*pair, 3) for pair in zip(table["cost"], table["cost_std_error"], strict=True)])
    caption = "What a plan made with the group's true hazard would save beyond this one, on average."
    return [Block("What not knowing costs", shown, columns, caption, terminal_rows=10)] if len(table) else []


def _lead(result: MaintenanceResult) -> list[str]:
    check, proof = result.saving_check, ""
    if result.lower_bound is not None:
        whose = {Coverage.ALL_STATES: "", Coverage.SAMPLE: "this sample's "}.get(result.covers, "that model's ")
        proof = f"; {whose}lower bound {figure(result.lower_bound, 8)}, gap {result.gap:.1e}"
    if result.tabulated_intervals:
        proof = f", among {result.tabulated_intervals:,} intervals for each component{proof}"
    through = f" ({result.formulation}, {result.solver})" if result.solver else ""
    lead = [
        _checked_saving(check, result.baseline, result.currency) if check else _exact_saving(result),
        *_doubt(result),
        f"Method {result.method}{through}: {verdict(result.status, result.covers)}{proof}.",
    ]
    if result.remaining_saving is not None and result.plan.total_cost:
        lead.append(
            f"By fresh prices, one more step could save {money(figure(result.remaining_saving, 2), result.currency)} "
            f"a year, or {result.remaining_saving / result.plan.total_cost:.2%} of the cost. "
            "Their noise tends to overstate that."
        )
    if result.covers == Coverage.SAMPLE:
        lead.append(
            f"The sample is {result.sampled_states:,} states, "
            f"beside {result.states - result.sampled_states:,} that are enumerated."
        )
    return lead


@summarise.register
def _(result: MaintenanceResult) -> Summary:
    costs = pd.DataFrame(
        {
            "figure": ["Total cost", *(f"  {label}" for label in cost_labels(result).values()), "EENS, MWh", "LOLP"],
            "today": _cost_column(result.baseline, cost_labels(result)),
            "plan": _cost_column(result.plan, cost_labels(result)),
        }
    )
    components = result.components
    today = [
        f"{d:.0f} / {n}"
        for d, n in zip(components["current_interval_days"], components["current_cycle_ratio"], strict=True)
    ]
    plan_columns = {
        "name": ("Component", ""),
        "today": ("Today: days / ratio", "s"),
        "c_interval_days": ("Service every (days)", ".1f"),
        "cycle_ratio": ("Ratio", "d"),
        "a_interval_days": ("Overhaul every (days)", ",.0f"),
    }
    if "next_service" in components:
        plan_columns |= {"next_service": ("Next service", ""), "next_overhaul": ("Next overhaul", "")}
    return Summary(
        f"Maintenance plan for {result.case}",
        _lead(result),
        [
            Block(
                "Costs",
                costs,
                {"figure": (money_unit(result.currency), ""), "today": ("Today", "s"), "plan": ("Plan", "s")},
                FLATTERY if result.covers == Coverage.SAMPLE else "",
            ),
            Block(
                "The plan",
                components.assign(name=component_names(components), today=today),
                plan_columns,
                "With a ratio of N, every Nth service is an A-level overhaul and the others are C-level.",
            ),
            *_ignorance(result),
        ],
    )
