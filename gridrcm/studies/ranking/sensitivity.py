"""How the order depends on the weights: among equally optimal ones, as each one moves, and by weighting method."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError
from gridrcm.messages import warn
from gridrcm.models.ranking import Topsis, ranks, reweighted, weighted_shares
from gridrcm.studies.ranking.alternatives import Decision

if TYPE_CHECKING:
    from gridrcm.studies.weights.group import WeightsResult

SWEPT_WEIGHTS = np.arange(1, 10) / 10
SWEPT_ALTERNATIVES = 8  # the sweep shows so many from the top, and any other that comes to lead
RANDOM_DIRECTIONS = 40  # in which corners of the optimal set are sought, besides along each axis
BLENDS = 400  # random mixtures of those corners
MAX_SAMPLED_CELLS = 5_000_000  # sampled weights by alternatives


def equally_optimal(group: "WeightsResult", decision: Decision, source: str, seed: int) -> list[Floats]:
    """Corners of the group's set of optimal weights, then blends of them; none where the set is one point."""
    widest_range = (group.criteria["high"] - group.criteria["low"]).max()
    if widest_range < 1e-6:
        return []
    alternative_count, criterion_count = decision.matrix.shape
    random = np.random.default_rng(seed)
    axes = np.eye(criterion_count)
    directions = np.vstack([axes, -axes, random.normal(size=(RANDOM_DIRECTIONS, criterion_count))])
    # The group lists the criteria in another order than the matrix does.
    place_by_name = {name: i for i, name in enumerate(group.weights)}
    place_in_group = decision.vector(place_by_name, source).astype(int)
    corners = group._extremes(directions[:, np.argsort(place_in_group)])[:, place_in_group]
    mixtures = random.dirichlet(np.full(len(corners), 2 / len(corners)), BLENDS)
    samples = np.vstack([corners, mixtures @ corners])
    most = max(MAX_SAMPLED_CELLS // alternative_count, 2 * criterion_count)
    return list(samples[:most])


def sweep_weights(matrix: pd.DataFrame, topsis: Topsis, weights: Floats) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Where the leader changes as each weight moves, and the ranks of the front-runners at the paper's nine weights."""
    names = matrix.index
    swept = [j for j, weight in enumerate(weights) if weight < 1 - 1e-12]
    most_critical_first = np.argsort(ranks(topsis.closeness(weights)), kind="stable")
    shown = set(most_critical_first[:SWEPT_ALTERNATIVES].tolist())
    changes = []
    for j in swept:
        for at_weight, below, above in topsis.leader_changes(weights, j):
            changes.append((matrix.columns[j], at_weight, names[below], names[above]))
            shown |= {below, above}
    rows = []
    for j in swept:
        criterion = matrix.columns[j]
        for weight in SWEPT_WEIGHTS:
            closeness = topsis.closeness(reweighted(weights, j, weight))
            ranked = ranks(closeness)
            rows += [(criterion, weight, names[i], ranked[i], closeness[i]) for i in sorted(shown)]
    return (
        pd.DataFrame(changes, columns=["criterion", "weight", "leader_below", "leader_above"]),
        pd.DataFrame(rows, columns=["criterion", "weight", "name", "rank", "closeness"]),
    )


def compare_methods(
    case: str, tables: Mapping[str, TableSource], decision: Decision, topsis: Topsis, source: str, order: pd.Series
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The ranks under each method that these tables of judgements allow, and each method's weights."""
    # Imported here: Pyomo takes a second to load, and typed weights have no use for it.
    from gridrcm.models.weights.bwm import FORMULATIONS
    from gridrcm.studies.weights.group import PAIRWISE_METHODS, group_weights

    methods: list[str] = []
    if "experts" in tables:
        methods += FORMULATIONS
    if "pairwise" in tables:
        methods += PAIRWISE_METHODS
    matrix = decision.matrix
    ranks_by_method = {}
    weight_rows = []
    for method in methods:
        try:
            weights = group_weights(case, tables, method).weights
        except InputError as error:
            warn(f"The method {method} is left out of the comparison: {error}.")
            continue
        vector = decision.vector(weights, source)
        ranks_by_method[method] = ranks(topsis.closeness(vector))
        weight_rows += [(method, criterion, weight) for criterion, weight in weights.items()]
        if method == "ahp" and (matrix >= 0).all(axis=None):
            scores = weighted_shares(matrix.to_numpy(), vector, decision.is_benefit)
            ranks_by_method["ahp-alone"] = ranks(-scores)
    comparison = pd.DataFrame(ranks_by_method, index=matrix.index).loc[order]
    method_weights = pd.DataFrame(weight_rows, columns=["method", "criterion", "weight"])
    return comparison.rename_axis("name").reset_index(), method_weights
