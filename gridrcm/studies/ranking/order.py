"""The ranking study: alternatives in order, and how far that order can be trusted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Unpack

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.ranking import Matrix
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, check_option
from gridrcm.models.ranking import Topsis, ranks
from gridrcm.readers.directions import benefit_criteria
from gridrcm.readers.ranking import own_weights, read_weights
from gridrcm.readers.weights import expert_tables
from gridrcm.studies.radial import RateOptions
from gridrcm.studies.ranking.alternatives import (
    Decision,
    case_with_experts,
    feeder_matrix,
    index_columns,
    read_alternatives,
)
from gridrcm.studies.ranking.sensitivity import compare_methods, equally_optimal, sweep_weights
from gridrcm.studies.result import Result, study

if TYPE_CHECKING:
    from gridrcm.studies.weights.group import WeightsResult


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RankResult(Result):
    """The order that `rank` found.

    Attributes:
        method: How the judgements became weights. It is None for weights that were given.
        weights: The weight of each criterion.
        benefit: The criteria on which more is better.
        rank_ranges: 'sampled' where many weights are equally optimal, and 'proven' where they are one point.
            It is None where their ranges were not computed, as for a formulation of your own.
        contenders: All that came first under some optimal weights.
        ranking: The most critical first, which has the lowest closeness. Its best_rank and worst_rank span the
            equally optimal weights.
        indices: In the same order, each one's name and its own value on each criterion.
        units: The unit of each criterion, where it is known.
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
    rank_ranges: str | None
    contenders: tuple[str, ...]
    ranking: pd.DataFrame
    indices: pd.DataFrame
    units: Mapping[str, str]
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
    cost: str | Sequence[str] = (),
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
        benefit: The criteria on which more is better. With none, the matrix's row of directions decides, or else
            a name that settles it, such as ASAI or SAIDI.
        cost: The criteria on which more is worse.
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
    if experts is None and weights is None:
        experts = case_with_experts(matrix)
    if experts is None and weights is None:
        _check_own_weights(own, needs_experts=bool(method or compare))
    weighting = _weighting(own, experts, method, weights)

    values = own.values
    column_of = {criterion: criterion for criterion in values.columns}
    if is_radial:
        column_of = index_columns(weighting.weights, own.source)
        values = feeder_matrix(values, weighting.weights, own.source)
    benefits = benefit_criteria(own._replace(values=values), _names(benefit), _names(cost))
    values = values.sort_index().sort_index(axis=1)
    decision = Decision(values, values.columns.isin(benefits))
    vector = decision.vector(weighting.weights, own.source)
    topsis = Topsis(values.to_numpy(), decision.is_benefit)

    samples, rank_ranges = _other_weights(weighting.group, decision, own.source, seed)
    ranking = _ranking(values.index, topsis, vector, samples)
    order = ranking["name"]
    comparison = None
    method_weights = None
    if compare:
        comparison, method_weights = compare_methods(name, weighting.tables, decision, topsis, own.source, order)
    leader_changes, sweep = sweep_weights(values, topsis, vector)
    step_table = _steps(values, topsis, vector) if steps else None
    method_used = weighting.group.method if weighting.group else None
    return RankResult(
        case=name,
        method=method_used,
        weights=weighting.weights,
        benefit=tuple(values.columns[decision.is_benefit]),
        rank_ranges=rank_ranges,
        contenders=tuple(order[ranking["best_rank"] == 1]),
        ranking=ranking,
        indices=_indices(own.values, column_of, order),
        units={criterion: own.units[column] for criterion, column in column_of.items() if column in own.units},
        leader_changes=leader_changes,
        sweep=sweep,
        comparison=comparison,
        method_weights=method_weights,
        steps=step_table,
    )


class _Weighting(NamedTuple):
    """The weights by criterion. If they come from experts, also the `tables` of judgements and their `group` result."""

    weights: Mapping[str, float]
    tables: Mapping[str, TableSource]
    group: "WeightsResult | None" = None


def _check_own_weights(matrix: Matrix, needs_experts: bool) -> None:
    if not matrix.weight_rows:
        raise InputError(
            "give the weights, with --experts FILE or --weights A=0.4,B=0.6, or in a matrix's row named Weight"
        )
    if needs_experts:
        raise InputError("--method and --compare need --experts FILE")


def _weighting(matrix: Matrix, experts: Any, method: str | None, typed: str | Mapping[str, float] | None) -> _Weighting:
    """From the experts, or as typed, or else from the matrix's own row of weights."""
    if experts is not None:
        # Imported here: Pyomo takes a second to load, and typed weights have no use for it.
        from gridrcm.studies.weights.group import group_weights

        label, tables = expert_tables(experts)
        group = group_weights(label, tables, method)
        for row in matrix.weight_rows:
            row.leave_out("the experts' weights are used instead")
        return _Weighting(dict(group.weights), tables, group)
    if typed is not None:
        weights = read_weights(typed or "")
        for row in matrix.weight_rows:
            row.leave_out("--weights is used instead")
        return _Weighting(weights, tables={})
    return _Weighting(own_weights(matrix), tables={})


def _other_weights(
    group: "WeightsResult | None", decision: Decision, source: str, seed: int
) -> tuple[list[Floats], str | None]:
    """A sample of the equally optimal weights, and the result's `rank_ranges`."""
    if group is None:
        return [], "proven"
    if group.criteria["low"].isna().any():
        return [], None
    samples = equally_optimal(group, decision, source, seed)
    if samples:
        return samples, "sampled"
    return [], "proven"


def _names(given: str | Sequence[str]) -> list[str]:
    if isinstance(given, str):
        return [name.strip() for name in given.split(",") if name.strip()]
    return list(given)


def _ranking(names: pd.Index, topsis: Topsis, weights: Floats, samples: Sequence[Floats]) -> pd.DataFrame:
    closeness = topsis.closeness(weights)
    to_best, to_worst = topsis.distances(weights)
    ranked = ranks(closeness)
    best_rank = ranked
    worst_rank = ranked
    for sample in samples:
        other = ranks(topsis.closeness(sample))
        best_rank = np.minimum(best_rank, other)
        worst_rank = np.maximum(worst_rank, other)
    table = pd.DataFrame(
        {
            "rank": ranked,
            "name": names,
            "closeness": closeness,
            "best_rank": best_rank,
            "worst_rank": worst_rank,
            "to_best": to_best,
            "to_worst": to_worst,
        }
    )
    return table.sort_values("rank", kind="stable", ignore_index=True)


def _indices(values: pd.DataFrame, column_of: Mapping[str, str], names: pd.Series) -> pd.DataFrame:
    table = values.loc[names, list(column_of.values())].set_axis(list(column_of), axis=1)
    return table.rename(columns={"name": "input_name"}).rename_axis("name").reset_index()


def _steps(matrix: pd.DataFrame, topsis: Topsis, weights: Floats) -> pd.DataFrame:
    arrays = {
        "value": matrix.to_numpy(),
        "normalised": topsis.normalised,
        "weighted": topsis.normalised * weights,
        "best": topsis.best[:, 0] * weights,
        "worst": topsis.worst[:, 0] * weights,
    }
    columns = {name: np.broadcast_to(array, matrix.shape).ravel() for name, array in arrays.items()}
    index = pd.MultiIndex.from_product([matrix.index, matrix.columns], names=["name", "criterion"])
    return pd.DataFrame(columns, index).reset_index()
