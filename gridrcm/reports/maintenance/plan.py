"""The report on a maintenance plan."""

import pandas as pd

from gridrcm.reports.summary import STATUS_WORDS, Block, Summary, component_names, estimate, figure, money, summarise
from gridrcm.studies.maintenance.plan import MaintenanceResult
from gridrcm.studies.maintenance.prepared import Costs

COST_LABELS = {
    "outage_cost": "Lost load",
    "corrective_cost": "Corrective repair",
    "a_level_cost": "A-level overhauls",
    "c_level_cost": "C-level services",
}


def money_unit(currency: str) -> str:
    return f"{currency} a year" if currency else "a year"


def _cost_column(costs: Costs) -> list[str]:
    outage_error = costs.eens_std_error * costs.outage_cost / costs.eens_mwh if costs.eens_mwh else 0.0
    own = [figure(getattr(costs, name), 6) for name in list(COST_LABELS)[1:]]
    return [
        estimate(costs.total_cost, outage_error),
        estimate(costs.outage_cost, outage_error),
        *own,
        estimate(costs.eens_mwh, costs.eens_std_error),
        figure(costs.lolp),
    ]


def _lead(result: MaintenanceResult) -> list[str]:
    change, before = money(figure(abs(result.saving), 4), result.currency), result.baseline.total_cost
    share = f" ({abs(result.saving) / before:.1%})" if before else ""
    if result.saving >= 0:
        lead = [f"The plan saves {change} a year{share} against today's practice."]
    else:
        lead = [f"The plan costs {change} a year{share} more than today's practice."]
    proof = "" if result.lower_bound is None else f"; lower bound {figure(result.lower_bound, 8)}, gap {result.gap:.1e}"
    through = f" ({result.formulation}, {result.solver})" if result.solver else ""
    lead.append(f"Method {result.method}{through}: {STATUS_WORDS[result.status]}{proof}.")
    if check := result.saving_check:
        doubt = ", which cannot be told from 0" if abs(check.saving) < 2 * check.std_error else ""
        differs = abs(result.saving - check.saving) > 0.01 * abs(result.saving)
        lead.append(
            f"On an independent sample of {check.sampled_states:,} states the saving is "
            f"{estimate(check.saving, check.std_error)} (± is one standard error){doubt}."
            + (" That is the figure to quote." if differs else "")
        )
    return lead


@summarise.register
def _(result: MaintenanceResult) -> Summary:
    costs = pd.DataFrame(
        {
            "figure": ["Total cost", *(f"  {label}" for label in COST_LABELS.values()), "EENS, MWh", "LOLP"],
            "today": _cost_column(result.baseline),
            "plan": _cost_column(result.plan),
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
    return Summary(
        f"Maintenance plan for {result.case}",
        _lead(result),
        [
            Block(
                "Costs",
                costs,
                {"figure": (money_unit(result.currency), ""), "today": ("Today", "s"), "plan": ("Plan", "s")},
            ),
            Block(
                "The plan",
                components.assign(name=component_names(components), today=today),
                plan_columns,
                "With a ratio of N, every Nth service is an A-level overhaul and the others are C-level.",
            ),
        ],
    )
