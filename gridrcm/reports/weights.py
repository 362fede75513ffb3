"""The report on criterion weights."""

from gridrcm.reports.summary import Block, Columns, Summary, summarise
from gridrcm.studies.weights.group import WeightsResult

RANGE: Columns = {"low": ("Lowest", ".4f"), "high": ("Highest", ".4f")}
CONSISTENCY: Columns = {
    "xi": ("xi", ".6f"),
    "consistency_ratio": ("Ratio", ".4f"),
    "input_consistency": ("Input", ".3f"),
    "input_threshold": ("Threshold", ".3f"),
}
MEANINGS = {
    "xi": "xi is the largest misfit between the weights and a judgement.",
    "consistency_ratio": "Ratio is the inconsistency over the method's index for it.",
    "input_consistency": "Input is how far the judgements contradict each other.",
    "input_threshold": "It should stay below the threshold.",
}


@summarise.register
def _(result: WeightsResult) -> Summary:
    ordered = sorted(result.weights.items(), key=lambda item: -item[1])
    weights = ", ".join(f"{name} {weight:.3f}" for name, weight in ordered)
    lead = [f"The weights, with the most important criterion first: {weights}."]
    has_ranges = (result.details["high"] - result.details["low"]).max(skipna=False) > 1e-6
    if has_ranges:
        lead.append("Other weights fit the judgements equally well. The table gives their ranges.")
    if result.details["low"].isna().any():
        lead.append("Other weights may fit the judgements as well: their ranges were not computed.")
    ranges = RANGE if has_ranges else {}
    experts = result.experts.assign(
        **{f"w{j}": [own[name] for own in result.experts["weights"]] for j, name in enumerate(result.weights)}
    )
    by_criterion = {f"w{j}": (name, ".4f") for j, name in enumerate(result.weights)}
    figures = {key: column for key, column in CONSISTENCY.items() if key in experts}
    shares = {"expert_weight": ("Share", ".3f")} if experts["expert_weight"].nunique() > 1 else {}
    return Summary(
        f"Criterion weights from {result.case}",
        lead,
        [
            Block(
                "Group",
                result.criteria,
                {"criterion": ("Criterion", ""), "weight": ("Weight", ".4f"), **ranges},
                is_key=True,
            ),
            Block("Experts' weights", experts, {"expert": ("Expert", ""), **shares, **by_criterion}),
            Block(
                "Consistency",
                experts,
                {"expert": ("Expert", ""), "status": ("Status", ""), **figures},
                " ".join(["Lower is more consistent.", *(MEANINGS[key] for key in figures)]),
            ),
        ],
        method=[
            f"The weights are by {result.method}." + " A fixed rule picks one of the equal fits." * bool(has_ranges)
        ],
    )
