"""A plan's changes, with like components taken together and the largest saving first."""

import numpy as np
import pandas as pd

from gridrcm.cases.components import KINDS
from gridrcm.errors import listing
from gridrcm.reports.figures import Currency, count, duration
from gridrcm.reports.maintenance.feeders import is_on_feeders, section_names
from gridrcm.reports.names import component_names
from gridrcm.reports.summary import Advice, Step
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.studies.maintenance.plan import MaintenanceResult
from gridrcm.studies.maintenance.reasons import UNCHANGED

MOST_CHANGES, MOST_NAMES = 10, 3
TIMES = ["c_interval_days", "a_interval_days", "current_interval_days", "current_a_interval_days"]
SAVINGS = ["saving", "saving_std_error", "own_saving"]
# Intervals within this factor of each other are one change to whoever carries it out.
ALIKE = 1.12
# A saving whose error is a larger share of it than this is given as its exact part and its sampled part.
CLEAR_SHARE = 0.1
LARGE = "A large change more than doubles or halves the time between services or between overhauls."


def report_columns(result: MaintenanceResult) -> pd.DataFrame:
    """The columns of a plan's components that its report works with, and none of the user's own."""
    table = result.components
    figures = ["cycle_ratio", "current_cycle_ratio", *SAVINGS, "reason", "is_large_change"]
    return table[[*TIMES[:3], *figures]].assign(
        kind="section" if is_on_feeders(result) else table["element"].map(KINDS),
        feeder=table["feeder"] if is_on_feeders(result) else "",
        group=table.get("group", ""),
        ageing=table.get("ageing", ""),
        chance_positive=table.get("chance_positive", np.nan),
        current_a_interval_days=table["current_interval_days"] * table["current_cycle_ratio"],
    )


def described(result: MaintenanceResult) -> pd.DataFrame:
    """The same with each one's name, which on a large grid takes far longer to work out than the rest."""
    return report_columns(result).assign(name=names_of(result, result.components))


def names_of(result: MaintenanceResult, rows: pd.DataFrame) -> list[str]:
    return section_names(rows) if is_on_feeders(result) else component_names(rows)


def noun(result: MaintenanceResult) -> str:
    return "section" if is_on_feeders(result) else "component"


def _bands(days: pd.Series) -> pd.Series:
    """Each interval's band, named by the shortest in it."""
    start, bands = 0.0, {}
    for each in sorted(days):
        bands[each] = start = each if each > ALIKE * start else start
    return days.map(bands)


def like_components(result: MaintenanceResult) -> pd.DataFrame:
    """A row for the components of one kind and group that get about the same change, for the same reason."""
    # A row names those that matter most. Rounding keeps twins in the user's order.
    table = described(result).sort_values(
        "saving", key=lambda savings: savings.map(lambda saving: -abs(float(f"{saving:.3g}"))), kind="stable"
    )
    table["today"] = table["current_interval_days"].map(duration)
    keys = [
        "kind",
        "feeder",
        "group",
        "today",
        "cycle_ratio",
        "current_cycle_ratio",
        "reason",
        "is_large_change",
        "ageing",
    ]
    table["band"] = table.groupby(keys)["c_interval_days"].transform(_bands)
    alike = table.groupby([*keys, "band"], sort=False, as_index=False).agg(
        names=("name", list),
        chance_positive=("chance_positive", "min"),
        **{column: (column, "sum") for column in SAVINGS},
        **{column: (column, "median") for column in TIMES},
        varies=("c_interval_days", lambda days: duration(days.min()) != duration(days.max())),
    )
    # A plan that costs more, as under a tight budget, is explained by its largest losses.
    return alike.sort_values("saving", ascending=result.saving < 0, kind="stable", ignore_index=True)


def label(names: list[str], kind: str, group: str, feeder: str = "") -> str:
    place = f" on feeder {feeder}" if feeder else ""
    if len(names) == 1:
        return names[0] + place
    if feeder:
        names = [name.removeprefix("Section ") for name in names]
    named = listing(names, MOST_NAMES + (len(names) == MOST_NAMES + 1))
    return f"{count(len(names), kind)}{place}{f' in the group {group}' if group else ''}: {named}"


def _instruction(change: pd.Series) -> str:
    """Empty where the new times read as today's do."""

    def every(work: str, days: float, today: str) -> list[str]:
        planned = duration(days)
        return [f"{work} {'about ' * change['varies']}every {planned} (today: {today})"] * (planned != today)

    if np.isinf(change["c_interval_days"]):
        return ""
    said = every("overhaul", change["a_interval_days"], duration(change["current_a_interval_days"]))
    if change["cycle_ratio"] > 1:
        today = "none" if change["current_cycle_ratio"] == 1 else change["today"]
        said = every("service", change["c_interval_days"], today) + said
    elif change["current_cycle_ratio"] > 1:
        said.append("drop the services between overhauls")
    text = ", and ".join(said)
    return text and f"{text[0].upper()}{text[1:]}."


def error_of_sum(rows: pd.DataFrame, result: MaintenanceResult) -> float:
    """At most the rows' own errors added up, and at most that of the whole saving plus those of all other rows."""
    own, whole = rows["saving_std_error"].sum(), result.saving_check.std_error if result.saving_check else 0.0
    return min(own, whole + result.components["saving_std_error"].sum() - own)


def _effect(changes: pd.DataFrame, result: MaintenanceResult) -> str:
    currency, error = Currency.of(result.currency), error_of_sum(changes, result)
    saving, own = changes["saving"].sum(), changes["own_saving"].sum()

    def effect(value: float, std_error: float = 0.0) -> str:
        amount = currency.amount(abs(value), std_error, 3)
        return f"saves {amount} a year" if value >= 0 else f"costs {amount} a year more"

    if error <= CLEAR_SHARE * abs(saving):
        return effect(saving, error)
    if error > abs(saving - own):
        return f"{effect(own)} in work and repairs; the sample is too small to show the effect on lost load"
    return f"{effect(own)} in work and repairs, and {effect(saving - own, error)} in lost load"


def chance(share: float) -> str:
    """No share of a few hundred draws shows a certainty."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def _support(change: pd.Series) -> str:
    if pd.isna(change["chance_positive"]):
        return ""
    source = "the records" if change["ageing"] == "records" else "the prior, with no records"
    return f" The chance that it pays is {chance(change['chance_positive'])}, by {source}."


def advice(result: MaintenanceResult) -> Advice | None:
    alike = like_components(result)
    changes = alike[~alike["reason"].str.startswith(UNCHANGED)]
    shown = changes.loc[[k for k, change in changes.iterrows() if _instruction(change)][:MOST_CHANGES]]
    if shown.empty:
        return None
    rest = changes.drop(shown.index)
    steps = [
        Step(
            label(change["names"], change["kind"], change["group"], change["feeder"]),
            f"{_instruction(change)} This {_effect(shown[k : k + 1], result)}.",
            change["reason"] + _support(change),
            "Large change" * bool(change["is_large_change"]),
        )
        for k, (_, change) in enumerate(shown.iterrows())
    ]
    caption = []
    if len(rest):
        others = count(int(np.sum(rest["names"].map(len))), f"other {noun(result)}")
        caption.append(f"All this {_effect(shown, result)}. The plan for {others} {_effect(rest, result)}.")
    if result.covers == Coverage.SAMPLE:
        caption.append("These amounts are from the sample that chose the plan, so they tend to be a little high.")
    if result.covers.is_sampled:
        caption.append("For several components together, ± is an upper limit.")
    caption += [LARGE] * bool(shown["is_large_change"].any())
    title = "The changes that save most" if result.saving >= 0 else "The changes that cost most"
    return Advice(title, steps, " ".join(caption))
