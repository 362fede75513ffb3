"""The ranking study: alternatives in order, and how far that order can be trusted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.ranking import benefit_criteria, match_criteria, own_weights, read_weights, sounds_like_benefit
from gridrcm.cases.tables import TableSource
from gridrcm.cases.tables.names import header_key
from gridrcm.cases.weights import expert_tables
from gridrcm.errors import InputError, check_option, listing
from gridrcm.messages import warn
from gridrcm.models.ranking import Topsis, ranks
from gridrcm.studies.radial import RateOptions
from gridrcm.studies.ranking.alternatives import Decision, case_with_experts, feeder_matrix, read_alternatives
from gridrcm.studies.ranking.robustness import (
    compare_methods,
    equally_optimal,
    sweep_weights,
)
from gridrcm.studies.result import Result, study


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RankResult(Result):
    """The order that `rank` found.

    Attributes:
        method: How the judgements became weights. It is None for weights that were given.
        weights: The weight of each criterion.
        benefit: The criteria on which more is better.
        rank_ranges: 'sampled' where many weights are equally optimal, and 'proven' where they are one point.
        contenders: All that came first under some optimal weights.
        ranking: The most critical first, which has the lowest closeness. Its best_rank and worst_rank span the
            equally optimal weights.
        leader_changes: The weights at which another alternative comes first.
        sweep: The ranks as each weight moves.
        comparison: With `compare`: the ranks under each method.
        method_weights: With `compare`: each method's weights.
        steps: With `steps`: the intermediate values.

    Example:
        >>> result = gridrcm.rank("rbts-bus2", weights={"SAIFI": 0.5, "ENS": 0.5})
        >>> result.ranking["rank"].tolist()
        [1, 2, 3, 4]
    """

    study: ClassVar[str] = "rank"
    method: str | None
    weights: Mapping[str, float]
    benefit: tuple[str, ...]
    rank_ranges: str
    contenders: tuple[str, ...]
    ranking: pd.DataFrame
    leader_changes: pd.DataFrame
    sweep: pd.DataFrame
    comparison: pd.DataFrame | None = None
    method_weights: pd.DataFrame | None = None
    steps: pd.DataFrame | None = None


@study
def rank(
    matrix: Any,
    *,
    experts: Any = None,
    method: str | None = None,
    weights: str | Mapping[str, float] | None = None,
    benefit: str | Sequence[str] = (),
    compare: bool = False,
    steps: bool = False,
    seed: int = 0,
    **rates: Unpack[RateOptions],
) -> RankResult:
    """Which alternatives come first, by TOPSIS: the rows of a matrix, or the feeders of a radial case.

    Args:
        matrix: A table of alternatives by criteria, a built-in name, a case folder, or a radial network.
        experts: Judgements to take the weights from, as for `weights`. Default: the case's.
        method: How judgements become weights. Default: as for `weights`.
        weights: The weights themselves, by criterion. Default: from the experts, or the matrix's row of
            weights.
        benefit: The criteria on which more is better. With none, the matrix's row of directions decides.
        compare: Also rank under every other weighting method.
        steps: Add the intermediate values.
        seed: The same seed gives the same sample of equally optimal weights.

    Example:
        >>> import pandas as pd
        >>> matrix = pd.DataFrame({"feeder": ["North", "South"], "SAIDI": [1.6, 0.3], "ENS": [900, 1000]})
        >>> gridrcm.rank(matrix, weights={"SAIDI": 0.4, "ENS": 0.6}).ranking["name"].tolist()
        ['North', 'South']
    """
    check_option("seed", seed, whole=True, least=0)
    if weights is not None and (experts is not None or method or compare):
        raise InputError("give either --weights, or --experts with --method and --compare")
    name, own, is_radial = read_alternatives(matrix, rates)
    source, values = own.source, own.values
    judges = case_with_experts(matrix) if experts is None and weights is None else experts
    if weights is None and judges is None and (not own.weight_rows or method or compare):
        raise InputError(
            "--method and --compare need --experts FILE"
            if own.weight_rows
            else "give the weights, with --experts FILE or --weights A=0.4,B=0.6, or in a matrix's row named Weight"
        )
    group, tables = None, dict[str, TableSource]()
    if judges is not None:
        # Imported here: Pyomo takes a second to load, and typed weights have no use for it.
        from gridrcm.studies.weights.group import group_weights

        label, tables = expert_tables(judges)
        group = group_weights(label, tables, method)
    if group or weights is not None:
        chosen = dict(group.weights) if group else read_weights(weights or "")
        for row in own.weight_rows:
            row.leave_out("the experts' weights are used instead" if group else "--weights is used instead")
    else:
        chosen = own_weights(own)
    named = [item.strip() for item in benefit.split(",") if item.strip()] if isinstance(benefit, str) else benefit
    benefits = benefit_criteria(own, list(named))
    if is_radial:
        values = feeder_matrix(values, chosen, source)
        benefits += [criterion for criterion in values if header_key(criterion) == "asai"]
    values = values.sort_index().sort_index(axis=1)
    decision = Decision(values, values.columns.isin(match_criteria(benefits, values.columns, "--benefit")))
    vector, topsis = decision.vector(chosen, source), Topsis(values.to_numpy(), decision.is_benefit)
    if flat := values.columns[values.min() == values.max()].tolist():
        warn(f"These criteria have one value throughout, so they contribute nothing: {listing(flat)}.")
    _warn_of_directions(decision)

    samples = equally_optimal(group, decision, source, seed)
    ranking = _ranking(values.index, topsis, vector, samples)
    comparison, method_weights = (
        compare_methods(name, tables, decision, topsis, source, ranking["name"]) if compare else (None, None)
    )
    changes, sweep = sweep_weights(values, topsis, vector)
    return RankResult(
        case=name,
        method=group.method if group else None,
        weights=chosen,
        benefit=tuple(values.columns[decision.is_benefit]),
        rank_ranges="sampled" if len(samples) else "proven",
        contenders=tuple(ranking["name"][ranking["best_rank"] == 1]),
        ranking=ranking,
        leader_changes=changes,
        sweep=sweep,
        comparison=comparison,
        method_weights=method_weights,
        steps=_steps(values, topsis, vector) if steps else None,
    )


def _warn_of_directions(decision: Decision) -> None:
    criteria = decision.matrix.columns
    if doubtful := [name for name in criteria[~decision.is_benefit] if sounds_like_benefit(name)]:
        flag = ",".join([*criteria[decision.is_benefit], *doubtful])
        warn(
            f"{listing(doubtful)}: taken as a cost, so a higher value counts as more critical. "
            f'If more is better, add --benefit "{flag}".'
        )


def _ranking(names: pd.Index, topsis: Topsis, weights: Floats, samples: Floats) -> pd.DataFrame:
    closeness, (to_best, to_worst) = topsis.closeness(weights), topsis.distances(weights)
    best = worst = ranked = ranks(closeness)
    for sample in samples:
        other = ranks(topsis.closeness(sample))
        best, worst = np.minimum(best, other), np.maximum(worst, other)
    columns = {"rank": ranked, "name": names, "closeness": closeness, "best_rank": best, "worst_rank": worst}
    return pd.DataFrame(columns | {"to_best": to_best, "to_worst": to_worst}).sort_values(
        "rank", kind="stable", ignore_index=True
    )


def _steps(matrix: pd.DataFrame, topsis: Topsis, weights: Floats) -> pd.DataFrame:
    cells = {"value": matrix.to_numpy(), "normalised": topsis.normalised, "weighted": topsis.normalised * weights}
    ideals = {"best": topsis.best[:, 0] * weights, "worst": topsis.worst[:, 0] * weights}
    index = pd.MultiIndex.from_product([matrix.index, matrix.columns], names=["name", "criterion"])
    return pd.DataFrame(
        {name: np.broadcast_to(array, matrix.shape).ravel() for name, array in (cells | ideals).items()}, index
    ).reset_index()
