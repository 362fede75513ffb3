"""The report on a maintenance plan: the saving and how sure it is, then the changes, the tables and the method."""

import math

import numpy as np

from gridrcm.cases.ageing import BEST_FIT
from gridrcm.errors import listing
from gridrcm.reports.figures import TOO_THIN, Currency, at_least, count, duration, estimate, rounded
from gridrcm.reports.maintenance import tables
from gridrcm.reports.maintenance.changes import advice, chance, names_of, noun
from gridrcm.reports.maintenance.feeders import by_feeder, funding_order, index_changes, is_on_feeders
from gridrcm.reports.proof import ON_DATES, SCOPES, is_dated, verdict
from gridrcm.reports.summary import STATUS_WORDS, Summary, summarise
from gridrcm.solvers.maintenance.methods.catalogue import RANKED
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.result import Status
from gridrcm.studies.maintenance.costs import SavingCheck
from gridrcm.studies.maintenance.plan import MaintenanceResult
from gridrcm.studies.maintenance.reasons import NO_EVIDENCE


def _is_expected(result: MaintenanceResult) -> bool:
    """Whether the plan was made on a posterior or the prior."""
    return result.saving_range is not None and result.options["ageing"] != BEST_FIT


def _change(result: MaintenanceResult, saving: float, size: str) -> str:
    is_expected = _is_expected(result)
    if saving >= 0:
        return f"The plan {'is expected to save' if is_expected else 'saves'} {size} against today's practice"
    return f"The plan {'is expected to cost' if is_expected else 'costs'} {size} more than today's practice"


def _exact_saving(result: MaintenanceResult, currency: Currency) -> str:
    size, before = abs(result.saving), result.baseline.total_cost
    share = f" ({size / before:.1%})" if before else ""
    scope = "" if result.covers == Coverage.ALL_STATES else f", {SCOPES[result.covers]}"
    amount = currency.amount(size, digits=3) if result.saving_range else currency.amount(size)
    return f"{_change(result, result.saving, f'{amount} a year{share}')}{scope}."


def _checked_saving(result: MaintenanceResult, check: SavingCheck, currency: Currency) -> str:
    size, share, today = abs(check.saving), "", result.baseline
    if today.total_cost:
        # Today's cost is far better known than the saving, so any link between their errors hardly counts.
        error = math.hypot(check.std_error, size * today.cost_std_error / today.total_cost)
        share = f" ({estimate(100 * size / today.total_cost, 100 * error / today.total_cost, 3)}%)"
    caveat = " That cannot be told from 0." if size < 2 * check.std_error else ""
    change = _change(result, check.saving, f"{currency.amount(size, check.std_error)} a year{share}")
    return f"{change}, measured on fresh states.{caveat}"


def _saving_without_lost_load(result: MaintenanceResult, currency: Currency) -> str:
    before, after = (costs.total_cost - costs.outage_cost for costs in (result.baseline, result.plan))
    change = _change(result, before - after, f"{currency.amount(abs(before - after), digits=3)} a year")
    return f"{change}, in work and repairs alone. Its effect on lost load is not known."


def _changes_nothing(result: MaintenanceResult) -> bool:
    table = result.components
    has_same_interval = np.isclose(table["c_interval_days"], table["current_interval_days"])
    return bool(np.all(has_same_interval & (table["cycle_ratio"] == table["current_cycle_ratio"])))


def _headline(result: MaintenanceResult, currency: Currency) -> list[str]:
    check, spread = result.saving_check, result.saving_range
    floor = result.plan.eens_floor_mwh
    if _changes_nothing(result):
        said = ["Keep today's practice: the plan changes nothing."]
    elif floor is not None:
        said = [_saving_without_lost_load(result, currency)]
    elif check:
        said = [_checked_saving(result, check, currency)]
    else:
        said = [_exact_saving(result, currency)]
    if floor is not None:
        said.append(f"Its EENS is {at_least(floor)} MWh a year. {TOO_THIN}")
    elif spread and (spread.low or spread.high):
        said.append(
            f"The saving lies between {currency.number(spread.low, digits=3)} and "
            f"{currency.amount(spread.high, digits=3)} a year (95% range), and the chance of a loss is "
            f"{chance(1 - spread.chance_positive)}."
        )
    if assumed := [each.components or 0 for each in result.assumptions if each.name.startswith("current_")]:
        said.append(f"Today's practice is only assumed for {count(max(assumed), noun(result))}.")
    return [said[0], *filter(None, [" ".join(said[1:])])]


def _evidence(result: MaintenanceResult, currency: Currency) -> list[str]:
    table, said = result.components, []
    if result.saving_range:
        is_kept = table["chance_positive"].isna()
        is_likely = table["chance_positive"] > 0.5
        for rows, words in (
            (is_likely & (table["ageing"] == "records"), "The records support changes to {}."),
            (is_likely & (table["ageing"] == "prior"), "Changes to {} rest on the prior alone, with no records."),
            (~is_likely & ~is_kept, "Changes to {} are unlikely to pay by themselves."),
        ):
            said += [words.format(count(int(rows.sum()), noun(result)))] * bool(rows.any())
        if len(kept := table[table["reason"].str.startswith(NO_EVIDENCE)]):
            said.append(f"For lack of evidence, these stay as they are: {listing(names_of(result, kept), 6)}.")
        if (worst := result.ignorance.iloc[0])["cost"] > 0:
            worth = currency.amount(worst["cost"], digits=2)
            said.append(f"Better records of {worst['group']} are worth most: up to {worth} a year.")
    lines = [" ".join(said)] if said else []
    if "step_limit_days" in table and len(days := table["step_limit_days"].dropna()):
        lines.append(
            f"The step limit holds back {count(len(days), noun(result))}. Log what the longer intervals bring, and "
            f"fit again in {duration(days.min())}, when the first of them have run."
        )
    return lines


def _lives(result: MaintenanceResult) -> list[str]:
    table = result.components
    if "has_life" not in table:
        return []
    names = listing(names_of(result, table[table["has_life"]]), 6)
    return [f"No overhaul makes these new, so their work stays, and their age is a matter for gridrcm renew: {names}."]


def _among(result: MaintenanceResult) -> str:
    if result.is_restricted:
        return ", among the plans that the model held"
    return (
        f", among {intervals:,} intervals for each {noun(result)}" if (intervals := result.tabulated_intervals) else ""
    )


def _verdict(result: MaintenanceResult) -> str:
    return STATUS_WORDS[result.status] if is_on_feeders(result) else verdict(result.status, result.covers)


def _sureness(result: MaintenanceResult, currency: Currency) -> str:
    if is_dated(result.options):
        return ON_DATES
    if result.method == RANKED:
        return funding_order(result, currency)
    proven = _verdict(result) + _among(result)
    if result.added_term is not None:
        added = currency.amount(result.added_term, digits=6)
        return f"For your formulation's objective, this plan is {proven}. That adds {added} a year to the costs shown."
    if result.status == Status.OPTIMAL and result.exact_bound is not None:
        most = currency.amount(max(result.plan.total_cost + result.caution_cost - result.exact_bound, 0), digits=2)
        return f"For its formulation, this plan is {proven}. The cheapest of all saves at most {most} a year more."
    if result.status == Status.OPTIMAL:
        if _is_expected(result):
            return (
                f"This plan is {_verdict(result)}, for expected cost with caution and within its "
                "limits. That is no proof of a saving."
            )
        if result.covers == Coverage.ALL_STATES:
            return f"No plan within your limits costs less: this one is {proven}."
        return f"This plan is {proven}. On the real grid, another may cost less."
    said = "This plan is not proven to be the cheapest."
    if (bound := result.exact_bound if result.is_restricted else result.lower_bound) is not None:
        most = currency.amount(result.plan.total_cost + result.caution_cost - bound, digits=2)
        scope = "" if is_on_feeders(result) else f", {SCOPES[result.covers]}"
        return f"{said} The cheapest saves at most about {most} a year more{scope}."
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
    if (cap := result.options.get("max_eens")) is not None and not is_on_feeders(result):
        eens = estimate(plan.eens_mwh, plan.eens_std_error, 4)
        if plan.eens_floor_mwh is not None:
            eens = at_least(plan.eens_floor_mwh)
        lines.append(f"EENS is {eens} of a cap of {rounded(cap, 6)} MWh.")
    return lines


def _method(result: MaintenanceResult, currency: Currency) -> list[str]:
    proof = ""
    if result.lower_bound is not None:
        whose = {Coverage.ALL_STATES: "", Coverage.SAMPLE: "this sample's "}.get(result.covers, "that model's ")
        proof = f"; {whose}lower bound {currency.amount(result.lower_bound, digits=8)}, gap {result.gap:.1e}"
    through = f" ({result.formulation}, {result.solver})" if result.solver else ""
    found = _verdict(result) + _among(result)
    lines = [f"Method {result.method}{through}: {found}{proof}."]
    if result.caution_cost:
        added = currency.amount(result.caution_cost, digits=5)
        lines.append(f"Plans are compared by expected cost plus caution, which adds {added} a year to this one.")
    if result.covers == Coverage.SAMPLE:
        lines.append(
            f"The sample is {result.sampled_states:,} states, "
            f"beside {result.states - result.sampled_states:,} that are enumerated."
        )
    if result.saving_check:
        lines.append(f"The saving is measured on {result.saving_check.sampled_states:,} fresh states.")
    if result.remaining_saving is not None:
        lines.append("What one more step could save is measured on fresh states, whose noise tends to overstate it.")
    return lines


@summarise.register
def _(result: MaintenanceResult) -> Summary:
    currency = Currency.of(result.currency)
    sums = [tables.kinds(result)]
    if is_on_feeders(result):
        sums = [by_feeder(result), *sums * ("group" in result.components)]
    return Summary(
        f"Maintenance plan for {result.case}",
        [
            *_headline(result, currency),
            *([index_changes(result)] if is_on_feeders(result) else []),
            *_lives(result),
            *_evidence(result, currency),
            _sureness(result, currency),
            *_limits(result, currency),
        ],
        [tables.costs(result), *sums, tables.components(result), tables.evpi(result)],
        currency.notes,
        _method(result, currency),
        advice(result),
    )
