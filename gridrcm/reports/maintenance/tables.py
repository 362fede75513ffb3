"""The tables in the report on a plan."""

import pandas as pd

from gridrcm.reports.figures import Currency, at_least, duration, estimate
from gridrcm.reports.maintenance.changes import LARGE, error_of_sum, noun, report_columns
from gridrcm.reports.maintenance.feeders import index_rows, is_on_feeders, with_section_names
from gridrcm.reports.names import with_names
from gridrcm.reports.summary import Block, Columns
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.studies.maintenance.costs import Costs
from gridrcm.studies.maintenance.plan import MaintenanceResult

COST_LABELS = {
    "outage_cost": "Lost load",
    "corrective_cost": "Repairs",
    "a_level_cost": "Overhauls",
    "c_level_cost": "Services",
    "extra_cost": "Your own terms",
}
FLATTERY = "These costs are from the sample that chose the plan, which favours it. Quote the saving on fresh states."
SAMPLED_SUMS = "The saving in work and repairs is exact. The rest is in lost load, and its ± is an upper limit."
JOBS = "An overhaul (A-level) makes a {} as good as new. A service (C-level) removes a part of its wear."
WITH_LIVES = " Neither holds for an asset with a life, which fails at the rate of its present age."


def cost_labels(result: MaintenanceResult) -> dict[str, str]:
    has_extra = result.baseline.extra_cost or result.plan.extra_cost
    return {key: label for key, label in COST_LABELS.items() if has_extra or key != "extra_cost"}


def costs(result: MaintenanceResult) -> Block:
    currency, labels = Currency.of(result.currency), cost_labels(result)

    def column(of: Costs) -> dict[str, str]:
        is_known = of.eens_floor_mwh is None
        cells = {"Total cost": currency.cell(of.total_cost, of.cost_std_error, 6) if is_known else "unknown"}
        cells |= {f"  {label}": currency.cell(getattr(of, name), digits=6) for name, label in labels.items()}
        cells["  Lost load"] = currency.cell(of.outage_cost, of.cost_std_error, 6) if is_known else "unknown"
        return cells | (index_rows(result, of) if is_on_feeders(result) else _grid_indices(of))

    today, plan = column(result.baseline), column(result.plan)
    jobs = JOBS.format(noun(result)) + WITH_LIVES * ("has_life" in result.components)
    return Block(
        "Costs",
        pd.DataFrame({"figure": list(today), "today": list(today.values()), "plan": list(plan.values())}),
        {"figure": (currency.yearly, ""), "today": ("Today", "s"), "plan": ("Plan", "s")},
        f"{jobs} {FLATTERY}" if result.covers == Coverage.SAMPLE else jobs,
        is_key=True,
    )


def _grid_indices(of: Costs) -> dict[str, str]:
    if of.eens_floor_mwh is not None:
        return {"EENS, MWh": at_least(of.eens_floor_mwh), "LOLP": "unknown"}
    assert of.lolp is not None and of.lolp_std_error is not None
    return {"EENS, MWh": estimate(of.eens_mwh, of.eens_std_error), "LOLP": estimate(of.lolp, of.lolp_std_error, 5)}


def _span(days: pd.Series) -> str:
    shortest, longest = duration(days.min()), duration(days.max())
    return shortest if shortest == longest else f"{shortest} to {longest}"


def kinds(result: MaintenanceResult) -> Block:
    currency = Currency.of(result.currency)
    rows = [
        {
            "kind": f"{kind.capitalize()}s" + (f": {group}" if group else ""),
            "count": len(alike),
            "service": _span(alike["c_interval_days"]),
            "overhaul": _span(alike["a_interval_days"]),
            "large": int(alike["is_large_change"].sum()),
            "saving": alike["saving"].sum(),
            "own": currency.number(alike["own_saving"].sum(), digits=3),
            "saves": currency.number(alike["saving"].sum(), error_of_sum(alike, result), 3),
        }
        for (kind, group), alike in report_columns(result).groupby(["kind", "group"], sort=False)
    ]
    columns: Columns = {
        "kind": ("Kind", ""),
        "count": ("Number", ",d"),
        "service": ("Service every", "s"),
        "overhaul": ("Overhaul every", "s"),
        "large": ("Large changes", ",d"),
        "saves": (f"Saving, {currency.yearly}", "s"),
        "own": ("Of it, in work and repairs", "s"),
    }
    table = pd.DataFrame(rows, columns=[*columns, "saving"]).sort_values("saving", ascending=False, kind="stable")
    return Block("The plan by kind", table, columns, SAMPLED_SUMS * result.covers.is_sampled)


def components(result: MaintenanceResult) -> Block:
    currency, table = Currency.of(result.currency), result.components
    named = with_section_names if is_on_feeders(result) else with_names
    shown, own = named(
        table,
        today=report_columns(result)["current_a_interval_days"],
        large=table["is_large_change"].map({True: "large", False: ""}),
        saves=[currency.number(value, error, 3) for value, error in table[["saving", "saving_std_error"]].to_numpy()],
    )
    columns: Columns = {
        "name": (noun(result).capitalize(), ""),
        **({"feeder": ("Feeder", "")} if is_on_feeders(result) else {}),
        **({"group": ("Group", "")} if "group" in table else {}),
        "c_interval_days": ("Service every", duration),
        "current_interval_days": ("(today)", duration),
        "a_interval_days": ("Overhaul every", duration),
        "today": ("(today)", duration),
        "cycle_ratio": ("Ratio", "d"),
        **({"large": ("Change", "")} if table["is_large_change"].any() else {}),
        "saves": (f"Saving, {currency.yearly}", "s"),
    }
    if "next_service" in table:
        columns = {**columns, "next_service": ("Next service", ""), "next_overhaul": ("Next overhaul", "")}
    caption = (
        "With a ratio of N, every Nth service is an overhaul. The CSV and JSON files give the times in exact days."
    )
    return Block(
        f"The plan for each {noun(result)}",
        shown.sort_values("saving", ascending=False, kind="stable"),
        {**columns, **own},
        f"{caption} {LARGE}" if "large" in columns else caption,
    )


def evpi(result: MaintenanceResult) -> Block:
    currency, table = Currency.of(result.currency), result.ignorance
    columns: Columns = {
        "group": ("Group", ""),
        "components": (f"{noun(result).capitalize()}s", "d"),
        "cost": (currency.yearly, "s"),
    }
    shown = table.assign(
        cost=[currency.number(value, error, 3) for value, error in table[["cost", "cost_std_error"]].to_numpy()]
    )
    caption = "What a plan made with the group's true hazard would save beyond this one, on average (EVPI)."
    return Block("The value of better records", shown, columns, caption)
