"""What the report on a plan says of radial feeders."""

import pandas as pd

from gridrcm.cases.radial.planned import ENDS
from gridrcm.errors import listing
from gridrcm.reports.figures import Currency, figure, rounded
from gridrcm.reports.summary import Block, Columns
from gridrcm.solvers.maintenance.methods.catalogue import RANKED
from gridrcm.studies.maintenance.costs import Costs, FeederCosts
from gridrcm.studies.maintenance.plan import MaintenanceResult

# By a field of FeederCosts: its name, what follows a value in a sentence, and the keyword that caps it.
INDICES = {
    "saifi": ("SAIFI", "", "max_saifi"),
    "saidi_hours": ("SAIDI", " hours", "max_saidi"),
    "eens_mwh": ("ENS", " MWh", "max_eens"),
}


def is_on_feeders(result: MaintenanceResult) -> bool:
    return isinstance(result.plan, FeederCosts)


def defined_indices(costs: Costs) -> dict[str, tuple[str, str, str]]:
    """With no customers, only ENS is."""
    return {key: words for key, words in INDICES.items() if getattr(costs, key) is not None}


def main_index(costs: Costs) -> str:
    """The one to show where there is room for only one."""
    return "saidi_hours" if "saidi_hours" in defined_indices(costs) else "eens_mwh"


def section_names(sections: pd.DataFrame) -> list[str]:
    """A bare number would read as a count."""
    return [f"Section {name}" if name.isdigit() else name for name in sections["name"]]


def with_section_names(table: pd.DataFrame, **cells: object) -> tuple[pd.DataFrame, Columns]:
    """A table of sections to show, with further `cells`; and the columns of their nodes and of the user's own."""
    own = {f"own {column}": column for column in table.columns[table.columns.get_loc(ENDS[-1]) + 1 :]}
    shown = table.assign(**{key: table[column] for key, column in own.items()}).assign(**cells)
    return shown, {ENDS[0]: ("From", ""), ENDS[1]: ("To", "")} | {key: (column, "") for key, column in own.items()}


def index_changes(result: MaintenanceResult) -> str:
    parts = []
    for key, (name, unit, keyword) in defined_indices(result.plan).items():
        before, after = (figure(getattr(costs, key), 4) for costs in (result.baseline, result.plan))
        cap = result.options.get(keyword)
        change = f"stays at {after}" if before == after else f"goes from {before} to {after}"
        parts.append(f"{name} {change}{unit}" + ("" if cap is None else f" (cap {rounded(cap, 6)})"))
    planned = "These include planned interruptions." if has_planned_part(result) else "No planned work interrupts load."
    return f"{'; '.join(parts)}. {planned}"


def has_planned_part(result: MaintenanceResult) -> bool:
    both = (result.baseline, result.plan)
    return any(getattr(costs, f"planned_{key}") for costs in both for key in INDICES)


def index_rows(result: MaintenanceResult, costs: Costs) -> dict[str, str]:
    """For the table of costs."""
    indices = defined_indices(costs)
    rows = {name + unit.replace(" ", ", "): figure(getattr(costs, key)) for key, (name, unit, _) in indices.items()}
    if has_planned_part(result):
        for key, (name, _, _) in indices.items():
            rows[f"{name} from planned work"] = figure(getattr(costs, f"planned_{key}"))
    return rows


def funding_order(result: MaintenanceResult, currency: Currency) -> str:
    """What stands for a proof under the method ranked."""
    order = listing(result.components.sort_values("feeder_rank")["feeder"].unique(), 6)
    is_assumed = any(each.name == "weights" for each in result.assumptions)
    said = f"Feeders are funded in their TOPSIS order{', under assumed weights' * is_assumed}: {order}."
    if result.exact_bound is None:
        return said
    lost = result.plan.total_cost + result.caution_cost - result.exact_bound
    if lost <= 1e-6 * result.plan.total_cost:
        return f"{said} The exact method does no better."
    return f"{said} The exact method saves up to {currency.amount(lost, digits=3)} a year more."


def feeder_sums(result: MaintenanceResult) -> pd.DataFrame:
    """A row for each feeder, in the order of funding or else of saving."""
    figures = ["planned_cost", "saidi_hours", "eens_mwh"]
    sections = result.components.groupby("feeder", sort=False)
    sums = sections[["saving", *figures, *(f"current_{name}" for name in figures)]].sum().assign(count=sections.size())
    if result.method == RANKED:
        return sums.assign(rank=sections["feeder_rank"].first()).sort_values("rank").reset_index()
    return sums.sort_values("saving", ascending=False, kind="stable").reset_index()


def by_feeder(result: MaintenanceResult) -> Block:
    currency = Currency.of(result.currency)
    key = main_index(result.plan)
    name, unit, _ = INDICES[key]
    columns: Columns = {
        "feeder": ("Feeder", ""),
        "count": ("Sections", ",d"),
        "planned_cost": ("Spending", currency.number),
        "current_planned_cost": ("(today)", currency.number),
        key: (f"{name},{unit}", lambda value: figure(value, 4)),
        f"current_{key}": ("(today)", lambda value: figure(value, 4)),
        "saving": ("Saving", lambda value: currency.number(value, digits=3)),
    }
    caption = (
        f"Spending is on services and overhauls. {name} is what the feeder's planned sections add to the system's. "
        "The rest comes from load points' transformers, and from any sections with no plan."
    )
    title = f"The plan by feeder, in {currency.yearly}" if currency.name else "The plan by feeder"
    return Block(title, feeder_sums(result), columns, caption, is_key=True)
