"""The report on a ranking."""

import math

import pandas as pd

from gridrcm.cases.names import header_key
from gridrcm.errors import listing
from gridrcm.reports.summary import Block, Columns, Summary, summarise
from gridrcm.studies.ranking.order import RankResult

SPREAD_DIGITS = 4
MOST_DECIMALS = 9
CHANGES: Columns = {
    "criterion": ("Criterion", ""),
    "weight": ("At a weight of", ".6f"),
    "leader_below": ("First below it", ""),
    "leader_above": ("First above it", ""),
}
STEPS: Columns = {
    "name": ("Name", ""),
    "criterion": ("Criterion", ""),
    "value": ("Value", "g"),
    **{key: (key.capitalize(), ".6f") for key in ("normalised", "weighted", "best", "worst")},
}


def _lead(result: RankResult) -> list[str]:
    ranking, contenders = result.ranking, result.contenders
    lead = [f"Most critical first: {', '.join(ranking['name'].head(5))}."]
    if len(contenders) > 1:
        names = " and ".join(contenders) if len(contenders) == 2 else listing(contenders)
        tied = (ranking["rank"] == 1).sum() == len(contenders)
        lead.append(
            f"{names} cannot be told apart: "
            + ("they tie." if tied else "each comes first under weights that fit the judgements equally well.")
        )
    elif result.rank_ranges == "sampled":
        lead.append(f"{contenders[0]} came first under all the equally optimal weights tried.")
    weights = ", ".join(f"{name} {weight:.3f}" for name, weight in result.weights.items())
    return [*lead, f"Weights: {weights}.", *_directions(result)]


def _directions(result: RankResult) -> list[str]:
    benefits = set(map(header_key, result.benefit))
    groups = {
        "Costs (higher is more critical)": [name for name in result.weights if header_key(name) not in benefits],
        "Benefits (lower is more critical)": [name for name in result.weights if header_key(name) in benefits],
    }
    return [f"{direction}: {', '.join(names)}." for direction, names in groups.items() if names]


def _indices(result: RankResult) -> Block:
    """Its columns are numbered, since a criterion may have any name."""
    shown = result.ranking[["rank", "name"]].copy()
    columns: dict[str, tuple[str, str]] = {"rank": ("Rank", "d"), "name": ("Name", "")}
    for place, (criterion, values) in enumerate(result.indices.drop(columns="name").items()):
        unit = result.units.get(str(criterion))
        shown[str(place)] = values
        columns[str(place)] = (f"{criterion}, {unit}" if unit else str(criterion), _format_of(values))
    caption = "Each criterion's own value, before it is normalised and weighted."
    return Block("The indices behind each rank", shown, columns, caption)


def _format_of(values: pd.Series) -> str:
    """Enough decimals to tell the values apart, as those of ASAI differ only after several nines."""
    known = values.dropna()
    if (known == known.round()).all():
        return ",.0f"
    spread = (known.max() - known.min()) or known.abs().max()
    decimals = SPREAD_DIGITS - 1 - math.floor(math.log10(spread))
    if decimals > MOST_DECIMALS:
        return ".6g"
    return f",.{max(decimals, 0)}f"


@summarise.register
def _(result: RankResult) -> Summary:
    ranking = result.ranking
    spans = [
        str(a) if a == b else f"{a} to {b}" for a, b in zip(ranking["best_rank"], ranking["worst_rank"], strict=True)
    ]
    columns = {
        "rank": ("Rank", "d"),
        "name": ("Name", ""),
        "criticality": ("Criticality", ".3f"),
        "closeness": ("Closeness", ".6f"),
    }
    caption = (
        "Closeness is 1 for an alternative that is best on every criterion, and 0 for one that is worst on all. "
        "Criticality is 1 less the closeness."
    )
    if result.rank_ranges == "sampled":
        columns["span"] = ("Range of ranks", "s")
        caption += " Ranges are sampled over the equally optimal weights, not proven: they may be wider."
    if result.steps is not None:
        columns |= {"to_best": ("To best", ".6f"), "to_worst": ("To worst", ".6f")}
    shown = ranking.assign(span=spans, criticality=1 - ranking["closeness"])
    details = ["closeness"] if result.steps is None else []
    blocks = [Block("Ranking", shown, columns, caption, is_key=True, detail_columns=details), _indices(result)]
    if len(result.leader_changes):
        blocks.append(
            Block(
                "Where the leader changes",
                result.leader_changes,
                CHANGES,
                "One weight moves, and the others keep their proportions.",
            )
        )
    if result.comparison is not None:
        methods = {method: (method, "d") for method in result.comparison.columns[1:]}
        blocks.append(
            Block("Rank by weighting method", result.comparison, {"name": ("Name", ""), **methods}, is_key=True)
        )
    if result.steps is not None:
        blocks.append(Block("Intermediate values", result.steps, STEPS, is_key=True))
    method = f"Ranked by TOPSIS{f', with weights by {result.method}' if result.method else ''}."
    return Summary(f"Criticality ranking of {result.case}", _lead(result), blocks, method=[method])
