"""Which feeders come first?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.experts import expert_tables
from gridrcm.cases.folder import is_case, locate, open_case
from gridrcm.cases.grid.sources import is_network
from gridrcm.cases.matrix import match_criteria, read_matrix, read_weights
from gridrcm.cases.tables import TableSource
from gridrcm.cases.tables.names import header_key
from gridrcm.errors import InputError, check_option, listing
from gridrcm.messages import warn
from gridrcm.models.ranking import Topsis, ranks, reweighted, weighted_shares
from gridrcm.studies.feeders import INDICES, RateOptions, feeder_indices, radial_with
from gridrcm.studies.result import Result, study

SWEPT_WEIGHTS = np.arange(1, 10) / 10
SWEPT_ALTERNATIVES = 8
RANDOM_DIRECTIONS, BLENDS, MAX_SAMPLED_CELLS = 40, 400, 5_000_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RankResult(Result):
    """`ranking` has the most critical first. Its `best_rank` and `worst_rank` span the equally optimal weights:
    `rank_ranges` is "sampled" where those are a set, and "proven" where they are one point."""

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


@dataclass(frozen=True)
class _Decision:
    """Rows and columns are sorted by name, so that nothing depends on the order in which they were given."""

    matrix: pd.DataFrame
    is_benefit: Bools

    def vector(self, weights: Mapping[str, float], source: str) -> Floats:
        named = dict(zip(match_criteria(weights, self.matrix.columns, source), weights.values(), strict=True))
        if missing := [name for name in self.matrix.columns if name not in named]:
            raise InputError(f"{source}: has the criterion {listing(missing)}, which the weights or experts lack")
        return np.array([named[name] for name in self.matrix.columns])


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
    """Rank the rows of a matrix, or the feeders of a radial case, by TOPSIS.

    Give `experts` or `weights`, unless the case has its own experts. Criteria are costs unless named in `benefit`.
    `compare` adds every weighting method's ranking, and `steps` the intermediate tables.
    """
    check_option("seed", seed, whole=True, least=0)
    if weights is not None and (experts is not None or method or compare):
        raise InputError("give either --weights, or --experts with --method and --compare")
    name, source, values, is_radial = _read_alternatives(matrix, rates)
    group, tables = None, dict[str, TableSource]()
    if weights is None:
        # Imported here: Pyomo takes a second to load, and typed weights have no use for it.
        from gridrcm.studies.weights.group import group_weights

        if experts is None and not (
            is_case(matrix, "experts", "pairwise") and {"experts", "pairwise"} & set(_open(matrix).tables)
        ):
            raise InputError("give the weights, with --experts FILE or --weights A=0.4,B=0.6")
        label, tables = expert_tables(_open(matrix) if experts is None else experts)
        group = group_weights(label, tables, method)
    chosen = dict(group.weights) if group else read_weights(weights or "")
    benefits = (
        [item.strip() for item in benefit.split(",") if item.strip()] if isinstance(benefit, str) else list(benefit)
    )
    if is_radial:
        values = _feeder_matrix(values, chosen, source)
        benefits += [criterion for criterion in values if header_key(criterion) == "asai"]
    values = values.sort_index().sort_index(axis=1)
    decision = _Decision(values, values.columns.isin(match_criteria(benefits, values.columns, "--benefit")))
    vector, topsis = decision.vector(chosen, source), Topsis(values.to_numpy(), decision.is_benefit)
    if flat := values.columns[values.min() == values.max()].tolist():
        warn(f"These criteria have one value throughout, so they contribute nothing: {listing(flat)}.")

    samples = _equally_optimal(group, decision, source, seed)
    ranking = _ranking(values.index, topsis, vector, samples)
    comparison, method_weights = (
        _compare(name, tables, decision, topsis, source, ranking["name"]) if compare else (None, None)
    )
    changes, sweep = _sweep(values, topsis, vector)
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


def _open(source: Any) -> Any:
    return open_case(source, "matrix", "radial", "grid")


def _read_alternatives(source: Any, rates: RateOptions) -> tuple[str, str, pd.DataFrame, bool]:
    """The case's name, the table's name for errors, its values, and whether they are a radial case's indices."""
    case = _open(source) if not is_network(source) and is_case(source, "sections", "feeders") else None
    if is_network(source) or (case and "sections" in case.tables):
        result = feeder_indices(radial_with(source, rates))
        return result.case, result.case, result.feeders.set_index("name")[INDICES], True
    if given := [name for name, value in rates.items() if value is not None]:
        raise InputError(f"{listing(given)}: does not apply to a matrix")
    if case:
        case.settings.note_assumptions()
    table = (
        case.required("feeders")
        if case
        else source
        if isinstance(source, pd.DataFrame)
        else locate(source, "matrix", "radial")
    )
    label, values = read_matrix(table)
    return case.name if case else label, label, values, False


def _feeder_matrix(indices: pd.DataFrame, weights: Mapping[str, float], source: str) -> pd.DataFrame:
    """The indices that the weights name, such as SAIDI or saidi_hours."""
    column_of = {column.split("_")[0].upper(): column for column in INDICES} | {
        column: column for column in INDICES if "_" in column
    }
    matrix = pd.DataFrame(
        {
            name: indices[column_of[known]]
            for name, known in zip(weights, match_criteria(weights, column_of, source), strict=True)
        }
    )
    for name in matrix.columns[matrix.isna().any()]:
        if not weights[name]:
            matrix[name] = 0.0
        elif header_key(name) == "cic":
            raise InputError(f"{source}: {name} has a weight, but the load points have no lost_load_cost_per_mwh")
        else:
            raise InputError(
                f"{source}: {name} is undefined for feeder {listing(matrix.index[matrix[name].isna()])}, "
                "with no customers or no faults"
            )
    return matrix


def _equally_optimal(group: Any, decision: _Decision, source: str, seed: int) -> Floats:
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


def _sweep(matrix: pd.DataFrame, topsis: Topsis, weights: Floats) -> tuple[pd.DataFrame, pd.DataFrame]:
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


def _compare(
    case: str, tables: Mapping[str, TableSource], decision: _Decision, topsis: Topsis, source: str, order: pd.Series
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


def _steps(matrix: pd.DataFrame, topsis: Topsis, weights: Floats) -> pd.DataFrame:
    cells = {"value": matrix.to_numpy(), "normalised": topsis.normalised, "weighted": topsis.normalised * weights}
    ideals = {"best": topsis.best[:, 0] * weights, "worst": topsis.worst[:, 0] * weights}
    index = pd.MultiIndex.from_product([matrix.index, matrix.columns], names=["name", "criterion"])
    return pd.DataFrame(
        {name: np.broadcast_to(array, matrix.shape).ravel() for name, array in (cells | ideals).items()}, index
    ).reset_index()
