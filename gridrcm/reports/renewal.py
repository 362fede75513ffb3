"""What the report says of a renewal programme."""

from typing import Any

from gridrcm.errors import listing
from gridrcm.reports.figures import Currency, chance, count, rounded
from gridrcm.reports.summary import STATUS_WORDS, Advice, Block, Columns, Step, Summary, summarise
from gridrcm.solvers.result import Status
from gridrcm.studies.renewal.result import RenewalResult

METHOD_WORDS = {
    "benefit-cost": "Benefit over cost",
    "risk": "Highest risk first",
    "oldest": "Oldest first",
    "milp": "MILP",
}
MOST_STEPS = 200


@summarise.register
def _(result: RenewalResult) -> Summary:
    currency = Currency.of(result.currency)
    first, last = result.years["year"].iloc[[0, -1]]
    now = result.assets[result.assets["replace_year"].eq(first).fillna(False)]
    steps = [_step(asset, currency) for asset in now.head(MOST_STEPS).itertuples()]
    lead = [_next_year(result, now["asset"].tolist(), currency), *_saving(result, currency), *_money(result, currency)]
    return Summary(
        f"Renewal programme for {result.case}, {first} to {last}",
        [*lead, _sureness(result)],
        [_years(result, currency), _assets(result, currency), _budgets(result, currency), _methods(result, currency)],
        currency.notes,
        [_basis(result)],
        Advice(f"Replace in {first}", steps, "Those that cost most to put off come first.") if steps else None,
    )


def _next_year(result: RenewalResult, names: list[str], currency: Currency) -> str:
    first = result.years["year"].iloc[0]
    if names:
        spent = currency.amount(result.years["spending"].iloc[0])
        return f"In {first}, replace {count(len(names), 'asset')} for {spent}: {listing(names, 6)}."
    if result.years["backlog"].iloc[0]:
        return f"In {first}, replace nothing: the budget does not reach the assets that are due."
    return f"In {first}, replace nothing: no asset is yet worth replacing before it fails."


def _step(asset: Any, currency: Currency) -> Step:
    health = f", with {rounded(asset.health_factor, 2)} times the usual hazard" if asset.health_factor != 1 else ""
    failure = currency.amount(asset.failure_cost + asset.lost_load_cost, digits=3)
    action = (
        f"It is {asset.age_years:.0f} years old{health}. Its chance of failing in the year is "
        f"{chance(asset.failure_chance)}, at a cost of {failure}."
    )
    reason = f"Waiting a year would cost {currency.amount(asset.cost_of_waiting, digits=3)} more than it saves."
    if asset.cost_of_waiting < 0:
        reason = "It could wait, but later years need their money for other assets."
    return Step(f"{asset.asset}, for {currency.amount(asset.replacement_cost)}", action, reason, "")


def _saving(result: RenewalResult, currency: Currency) -> list[str]:
    totals = result.years.sum()
    if not totals["replacements"]:
        return [f"Nothing is replaced in these years, and {totals['expected_failures']:,.1f} failures are expected."]
    said = [
        f"Over {count(len(result.years), 'year')}, replacing {int(totals['replacements']):,} of {len(result.assets):,} "
        f"assets saves {currency.amount(result.saving, digits=3)} in present value, against replacing none. "
        f"Expected failures fall from {totals['failures_with_no_renewal']:,.1f} to {totals['expected_failures']:,.1f}."
    ]
    if result.saving_low is not None and result.saving_high is not None:
        low = currency.number(result.saving_low, digits=3)
        said.append(f"The saving lies between {low} and {currency.amount(result.saving_high, digits=3)} (95% range).")
    return said


def _money(result: RenewalResult, currency: Currency) -> list[str]:
    said = []
    last = result.years.iloc[-1]
    if last["backlog"]:
        said.append(
            f"The backlog at the end of {last['year']:.0f} is {count(int(last['backlog']), 'asset')}, "
            f"which would cost {currency.amount(last['backlog_cost'], digits=3)} to replace."
        )
    if len(result.budgets):
        less, same, more = result.budgets["saving"]
        gained, lost = (currency.amount(max(change, 0), digits=2) for change in (more - same, same - less))
        said.append(f"A tenth more money each year would save {gained} more, and a tenth less would lose {lost}.")
    return said


def _sureness(result: RenewalResult) -> str:
    if result.status == Status.OPTIMAL:
        return f"It is proven optimal by {result.solver}, to 0.01% of the saving, for the lives and costs given."
    if result.lower_bound is not None and result.saving > 0:
        share = (result.objective - result.lower_bound) / result.saving
        return f"By the bound of {result.solver}, no programme saves over {share:.2%} more."
    if result.status == Status.LOCAL_OPTIMUM:
        return "It is the best programme at its own marginal outage costs, which does not prove it the best of all."
    return f"It is {STATUS_WORDS.get(result.status, result.status)}."


def _basis(result: RenewalResult) -> str:
    lost_load = "its lost load, at marginal outage costs" if result.has_network else "no lost load beyond that"
    return (
        f"Money is discounted at {rounded(100 * result.discount_rate, 3)}% a year. A failure costs its failure_cost "
        f"and {lost_load}. Failures are paid for apart from the budget."
    )


def _years(result: RenewalResult, currency: Currency) -> Block:
    columns: Columns = {
        "year": ("Year", "d"),
        "budget": (currency.heading("Budget"), currency.number),
        "spending": (currency.heading("Spending"), currency.number),
        "replacements": ("Replaced", ",d"),
        "expected_failures": ("Expected failures", ",.2f"),
        "failures_with_no_renewal": ("With no renewal", ",.2f"),
        "backlog": ("Backlog", ",d"),
    }
    shown = {name: column for name, column in columns.items() if result.years[name].notna().any()}
    caption = "The backlog is the assets that are past their best year, and are not yet replaced."
    return Block("By year", result.years, shown, caption, is_key=True)


def _assets(result: RenewalResult, currency: Currency) -> Block:
    assets = result.assets.astype({"replace_year": "string", "best_year": "string"})
    columns: Columns = {
        "asset": ("Asset", ""),
        "replace_year": ("Replace in", "s"),
        "best_year": ("With no budget", "s"),
        "age_years": ("Age", ".0f"),
        "failure_chance": ("Fails in the first year", ".2%"),
        "replacement_cost": (currency.heading("Price"), currency.number),
        "failure_cost": (currency.heading("Failure"), currency.number),
        **({"lost_load_cost": (currency.heading("Its lost load"), currency.number)} if result.has_network else {}),
        "saving": (currency.heading("Saving"), currency.number),
    }
    return Block("Assets", assets.fillna({"replace_year": "later", "best_year": "at failure"}), columns)


def _budgets(result: RenewalResult, currency: Currency) -> Block:
    columns: Columns = {
        "budget_share": ("Budget", ".0%"),
        "saving": (currency.heading("Saving"), currency.number),
        "replacements": ("Replaced", ",d"),
        "expected_failures": ("Expected failures", ",.2f"),
    }
    return Block("With less or more money", result.budgets, columns)


def _methods(result: RenewalResult, currency: Currency) -> Block:
    methods = result.methods.sort_values("saving", ascending=False)
    shown = methods.assign(
        method=methods["method"].replace(METHOD_WORDS), share=methods["saving"] / methods["saving"].max()
    )
    columns: Columns = {
        "method": ("Method", ""),
        "saving": (currency.heading("Saving"), currency.number),
        "share": ("Share of the best", ".1%"),
    }
    return Block("Beside the usual rankings", shown, columns)
