"""Reports on the frontier, the recovery sweep and the order limit."""

from gridrcm.reports.summary import Block, Columns, Summary, figure, money, summarise
from gridrcm.studies.maintenance.frontier import FrontierResult
from gridrcm.studies.maintenance.order_limit import OrderLimitResult
from gridrcm.studies.maintenance.recovery_sweep import RecoverySweepResult

PROOF: Columns = {"status": ("Status", ""), "gap": ("Gap", ".0e")}


@summarise.register
def _(result: FrontierResult) -> Summary:
    points = result.points
    best, cheapest, safest = points[points["is_optimum"]].iloc[0], points.iloc[0], points.iloc[-1]
    lead = [
        f"At the case's price of lost load, spend {money(figure(best.own_cost), result.currency)} a year on the "
        f"components, for an EENS of {figure(best.eens_mwh)} MWh.",
        f"The frontier runs from {figure(cheapest.eens_mwh)} MWh at {figure(cheapest.own_cost)} to "
        f"{figure(safest.eens_mwh)} MWh at {figure(safest.own_cost)}.",
    ]
    columns: Columns = {
        "lost_load_price": ("Price a MWh", lambda value: figure(value, 3)),
        "eens_mwh": ("EENS MWh", figure),
        "own_cost": ("Own cost", figure),
        "total_cost": ("Total cost", figure),
    }
    caption = "Own cost is repairs, overhauls and services. Total cost adds lost load at the case's own price."
    return Summary(
        f"Cost against EENS for {result.case}", lead, [Block("Points", points, {**columns, **PROOF}, caption)]
    )


@summarise.register
def _(result: RecoverySweepResult) -> Summary:
    first, last = result.points.iloc[0], result.points.iloc[-1]
    lead = [
        f"From a scale of {first.scale:g} to {last.scale:g}, "
        f"the mean interval goes from {first.mean_c_interval_days:.0f} to "
        f"{last.mean_c_interval_days:.0f} days, the mean ratio from {first.mean_cycle_ratio:.1f} to "
        f"{last.mean_cycle_ratio:.1f}, "
        f"and the cost from {figure(first.total_cost)} to {money(figure(last.total_cost), result.currency)} a year."
    ]
    columns: Columns = {
        "scale": ("Scale", ".2f"),
        "mean_c_interval_days": ("Mean interval (days)", ".1f"),
        "mean_cycle_ratio": ("Mean ratio", ".2f"),
        "mean_a_interval_days": ("Mean cycle (days)", ",.0f"),
        "total_cost": ("Total cost", figure),
    }
    return Summary(
        f"Recovery sweep for {result.case}", lead, [Block("Optimum at each scale", result.points, {**columns, **PROOF})]
    )


@summarise.register
def _(result: OrderLimitResult) -> Summary:
    last = result.orders.iloc[-1]
    lead = [
        f"Planning under an order limit of {last.order} costs "
        f"{money(figure(last.excess_cost, 3), result.currency)} a year more "
        f"than the optimum of {figure(result.optimum.total_cost, 6)}, "
        f"while claiming a cost of {figure(last.claimed_cost, 6)}."
    ]
    columns: Columns = {
        "order": ("Order", "d"),
        "states": ("States", ",d"),
        "probability_covered": ("Probability", ".2%"),
        "eens_share": ("EENS seen", ".1%"),
        "negative_sensitivities": ("Seem to help", "d"),
        "claimed_cost": ("Claimed cost", figure),
        "total_cost": ("True cost", figure),
        "excess_cost": ("Excess", lambda value: figure(value, 3)),
    }
    caption = "Probability, EENS seen, and the components that seem to help by failing more are for today's practice."
    return Summary(
        f"The cost of an order limit on {result.case}", lead, [Block("Orders", result.orders, columns, caption)]
    )
