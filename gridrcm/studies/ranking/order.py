"""The ranking study: alternatives in order, and how far that order can be trusted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, check_option
from gridrcm.messages import warn
from gridrcm.models.ranking import Topsis, ranks, reweighted, weighted_shares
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
from gridrcm.studies.result import Result, study

SWEPT_WEIGHTS = np.arange(1, 10) / 10
SWEPT_ALTERNATIVES = 8
RANDOM_DIRECTIONS, BLENDS, MAX_SAMPLED_CELLS = 40, 400, 5_000_000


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
    column_of = {criterion: criterion for criterion in values.columns}
    if is_radial:
        column_of = index_columns(chosen, source)
        values = feeder_matrix(values, chosen, source)
    benefits = benefit_criteria(own._replace(values=values), _names(benefit), _names(cost))
    values = values.sort_index().sort_index(axis=1)
    decision = Decision(values, values.columns.isin(benefits))
    vector = decision.vector(chosen, source)
    topsis = Topsis(values.to_numpy(), decision.is_benefit)

    has_ranges = group is None or group.criteria["low"].notna().all()
    samples = _equally_optimal(group if has_ranges else None, decision, source, seed)
    ranking = _ranking(values.index, topsis, vector, samples)
    comparison, method_weights = (
        _compare_methods(name, tables, decision, topsis, source, ranking["name"]) if compare else (None, None)
    )
    changes, sweep = _sweep_weights(values, topsis, vector)
    return RankResult(
        case=name,
        method=group.method if group else None,
        weights=chosen,
        benefit=tuple(values.columns[decision.is_benefit]),
        rank_ranges="sampled" if len(samples) else "proven" if has_ranges else None,
        contenders=tuple(ranking["name"][ranking["best_rank"] == 1]),
        ranking=ranking,
        indices=_indices(own.values, column_of, ranking["name"]),
        units={criterion: own.units[column] for criterion, column in column_of.items() if column in own.units},
        leader_changes=changes,
        sweep=sweep,
        comparison=comparison,
        method_weights=method_weights,
        steps=_steps(values, topsis, vector) if steps else None,
    )


def _names(given: str | Sequence[str]) -> list[str]:
    if isinstance(given, str):
        return [name.strip() for name in given.split(",") if name.strip()]
    return list(given)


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


def _indices(values: pd.DataFrame, column_of: Mapping[str, str], names: pd.Series) -> pd.DataFrame:
    table = values.loc[names, list(column_of.values())].set_axis(list(column_of), axis=1)
    return table.rename(columns={"name": "input_name"}).rename_axis("name").reset_index()


def _steps(matrix: pd.DataFrame, topsis: Topsis, weights: Floats) -> pd.DataFrame:
    cells = {"value": matrix.to_numpy(), "normalised": topsis.normalised, "weighted": topsis.normalised * weights}
    ideals = {"best": topsis.best[:, 0] * weights, "worst": topsis.worst[:, 0] * weights}
    index = pd.MultiIndex.from_product([matrix.index, matrix.columns], names=["name", "criterion"])
    return pd.DataFrame(
        {name: np.broadcast_to(array, matrix.shape).ravel() for name, array in (cells | ideals).items()}, index
    ).reset_index()


def _equally_optimal(group: Any, decision: Decision, source: str, seed: int) -> Floats:
    """Corners of the group's optimal set, then blends of them; none where the set is one point."""
    count = decision.matrix.shape[1]
    if group is None or (group.criteria["high"] - group.criteria["low"]).max() < 1e-6:
        return np.zeros((0, count))
    random = np.random.default_rng(seed)
    place = decision.vector({name: i for i, name in enumerate(group.weights)}, source).astype(int)
    directions = np.vstack([np.eye(count), -np.eye(count), random.normal(size=(RANDOM_DIRECTIONS, count))])
    corners = group._extremes(directions[:, np.argsort(place)])[:, place]
    blends = random.dirichlet(np.full(len(corners), 2 / len(corners)), BLENDS) @ corners
    return np.vstack([corners, blends])[: max(MAX_SAMPLED_CELLS // len(decision.matrix), 2 * count)]


def _sweep_weights(matrix: pd.DataFrame, topsis: Topsis, weights: Floats) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Where the leader changes as each weight moves, and the ranks of the front-runners at the paper's nine weights."""
    names, swept = matrix.index, [j for j, weight in enumerate(weights) if weight < 1 - 1e-12]
    changes = [
        (matrix.columns[j], at, names[below], names[above])
        for j in swept
        for at, below, above in topsis.leader_changes(weights, j)
    ]
    leaders = names.isin([name for change in changes for name in change[2:]])
    shown = np.union1d(
        np.argsort(ranks(topsis.closeness(weights)), kind="stable")[:SWEPT_ALTERNATIVES], np.flatnonzero(leaders)
    )
    rows = []
    for j in swept:
        for weight in SWEPT_WEIGHTS:
            closeness = topsis.closeness(reweighted(weights, j, weight))
            ranked = ranks(closeness)
            rows += [(matrix.columns[j], weight, names[i], ranked[i], closeness[i]) for i in shown]
    return (
        pd.DataFrame(changes, columns=["criterion", "weight", "leader_below", "leader_above"]),
        pd.DataFrame(rows, columns=["criterion", "weight", "name", "rank", "closeness"]),
    )


def _compare_methods(
    case: str, tables: Mapping[str, TableSource], decision: Decision, topsis: Topsis, source: str, order: pd.Series
) -> tuple[pd.DataFrame, pd.DataFrame]:
    from gridrcm.models.weights.bwm import FORMULATIONS
    from gridrcm.studies.weights.group import PAIRWISE_METHODS, group_weights

    matrix, ranked, used = decision.matrix, {}, []
    for method in [*(FORMULATIONS if "experts" in tables else ()), *(PAIRWISE_METHODS if "pairwise" in tables else ())]:
        try:
            weights = group_weights(case, tables, method).weights
        except InputError as error:
            warn(f"The method {method} is left out of the comparison: {error}.")
            continue
        vector = decision.vector(weights, source)
        ranked[method] = ranks(topsis.closeness(vector))
        used += [(method, criterion, weight) for criterion, weight in weights.items()]
        if method == "ahp" and (matrix >= 0).all(axis=None):
            ranked["ahp-alone"] = ranks(-weighted_shares(matrix.to_numpy(), vector, decision.is_benefit))
    table = pd.DataFrame(ranked, index=matrix.index).loc[order].rename_axis("name").reset_index()
    return table, pd.DataFrame(used, columns=["method", "criterion", "weight"])
