"""How a ranking moves with the weights, and with the method that gave them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.tables import TableSource
from gridrcm.errors import InputError
from gridrcm.messages import warn
from gridrcm.models.ranking import Topsis, ranks, reweighted, weighted_shares
from gridrcm.studies.ranking.alternatives import Decision

SWEPT_WEIGHTS = np.arange(1, 10) / 10
SWEPT_ALTERNATIVES = 8
RANDOM_DIRECTIONS, BLENDS, MAX_SAMPLED_CELLS = 40, 400, 5_000_000


def equally_optimal(group: Any, decision: Decision, source: str, seed: int) -> Floats:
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


def sweep_weights(matrix: pd.DataFrame, topsis: Topsis, weights: Floats) -> tuple[pd.DataFrame, pd.DataFrame]:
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


def compare_methods(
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
