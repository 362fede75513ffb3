"""The report on a maintenance plan: the saving and how sure it is, then the changes, the tables and the method."""

import math

from gridrcm.reports.figures import Currency, estimate, rounded
from gridrcm.reports.maintenance import tables
from gridrcm.reports.maintenance.changes import advice
from gridrcm.reports.proof import SCOPES, verdict
from gridrcm.reports.summary import Summary, summarise
from gridrcm.solvers.maintenance.checking import SavingCheck
from gridrcm.solvers.result import Status
from gridrcm.studies.coverage import Coverage
from gridrcm.studies.maintenance.plan import MaintenanceResult
from gridrcm.studies.maintenance.prepared import Costs


def _change(saving: float, size: str) -> str:
    if saving >= 0:
        return f"The plan saves {size} against today's practice"
    return f"The plan costs {size} more than today's practice"


def _exact_saving(result: MaintenanceResult, currency: Currency) -> str:
    size, before = abs(result.saving), result.baseline.total_cost
    share = f" ({size / before:.1%})" if before else ""
    scope = "" if result.covers == Coverage.ALL_STATES else f", {SCOPES[result.covers]}"
    return f"{_change(result.saving, f'{currency.amount(size)} a year{share}')}{scope}."


def _checked_saving(check: SavingCheck, today: Costs, currency: Currency) -> str:
    size, share = abs(check.saving), ""
    if today.total_cost:
        # Today's cost is far better known than the saving, so any link between their errors hardly counts.
        error = math.hypot(check.std_error, size * today.cost_std_error / today.total_cost)
        share = f" ({estimate(100 * size / today.total_cost, 100 * error / today.total_cost, 3)}%)"
    doubt = " That cannot be told from 0." if size < 2 * check.std_error else ""
    change = _change(check.saving, f"{currency.amount(size, check.std_error)} a year{share}")
    return f"{change}, measured on fresh states.{doubt}"


def _doubt(result: MaintenanceResult, currency: Currency) -> list[str]:
    if (doubt := result.saving_range) is None:
        return []
    # No share of a few hundred draws shows a certainty.
    likely = doubt.chance_positive
    chance = "over 99%" if likely > 0.99 else "under 1%" if likely < 0.01 else f"{likely:.0%}"
    worst = result.ignorance.iloc[0]
    return [
        f"With the doubt in the ageing, the saving lies between {currency.number(doubt.low, digits=3)} and "
        f"{currency.amount(doubt.high, digits=3)} a year (95% range). The chance that it is positive is {chance}. "
        f"Better records of {worst['group']} are worth most: "
        f"{currency.amount(worst['cost'], worst['cost_std_error'], 2)} a year."
    ]


def _among(result: MaintenanceResult) -> str:
    return f", among {result.tabulated_intervals:,} intervals for each component" if result.tabulated_intervals else ""


def _sureness(result: MaintenanceResult, currency: Currency) -> str:
    if result.status == Status.OPTIMAL:
        proven = verdict(result.status, result.covers) + _among(result)
        if result.covers == Coverage.ALL_STATES:
            return f"No plan within your limits costs less: this one is {proven}."
        return f"This plan is {proven}. On the real grid, another may cost less."
    said = "This plan is not proven to be the cheapest."
    if result.lower_bound is not None:
        most = currency.amount(result.plan.total_cost - result.lower_bound, digits=2)
        return f"{said} The cheapest saves at most about {most} a year more, {SCOPES[result.covers]}."
    if result.remaining_saving is not None and result.plan.total_cost:
        share = rounded(100 * result.remaining_saving / result.plan.total_cost, 1)
        more = currency.amount(result.remaining_saving, digits=2)
        return f"{said} One more step could save about {more} a year, or {share}% of the cost."
    return said


def _limits(result: MaintenanceResult, currency: Currency) -> list[str]:
    lines, plan = [], result.plan
    if result.budget is not None:
        spent = plan.a_level_cost + plan.c_level_cost
        used = f"{rounded(spent, 5)} of a budget of {rounded(result.budget, 5)}"
        in_full = f"{currency.amount(spent, digits=5)} a year: {used}"
        lines.append(
            f"Services and overhauls cost {f'{used} {currency.yearly}' if currency.multiple == 1 else in_full}."
        )
    if (cap := result.options.get("max_eens")) is not None:
        lines.append(f"EENS is {estimate(plan.eens_mwh, plan.eens_std_error, 4)} of a cap of {rounded(cap, 6)} MWh.")
    return lines


def _method(result: MaintenanceResult, currency: Currency) -> list[str]:
    proof = ""
    if result.lower_bound is not None:
        whose = {Coverage.ALL_STATES: "", Coverage.SAMPLE: "this sample's "}.get(result.covers, "that model's ")
        proof = f"; {whose}lower bound {currency.amount(result.lower_bound, digits=8)}, gap {result.gap:.1e}"
    through = f" ({result.formulation}, {result.solver})" if result.solver else ""
    found = verdict(result.status, result.covers) + _among(result)
    lines = [f"Method {result.method}{through}: {found}{proof}."]
    if result.covers == Coverage.SAMPLE:
        lines.append(
            f"The sample is {result.sampled_states:,} states, "
            f"beside {result.states - result.sampled_states:,} that are enumerated."
        )
    if result.saving_check:
        lines.append(f"The saving is measured on {result.saving_check.sampled_states:,} fresh states.")
    if result.remaining_saving is not None:
        lines.append("What one more step could save is measured by fresh prices, whose noise tends to overstate it.")
    return lines


@summarise.register
def _(result: MaintenanceResult) -> Summary:
    currency, check = Currency.of(result.currency), result.saving_check
    return Summary(
        f"Maintenance plan for {result.case}",
        [
            _checked_saving(check, result.baseline, currency) if check else _exact_saving(result, currency),
            *_doubt(result, currency),
            _sureness(result, currency),
            *_limits(result, currency),
        ],
        [tables.costs(result), tables.kinds(result), tables.components(result), tables.ignorance(result)],
        currency.notes,
        _method(result, currency),
        advice(result),
    )
