"""The weights study: each expert's weights and consistency, and the group's mean."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.rows import TableSource
from gridrcm.cases.weights import BestWorst, Pairwise, Panel
from gridrcm.errors import InputError, check_option, choose, listing
from gridrcm.messages import progress, warn
from gridrcm.models.weights import ahp, consistency
from gridrcm.models.weights.bwm import FORMULATIONS
from gridrcm.models.weights.scale import triangle
from gridrcm.readers.weights import expert_tables, read_best_worst, read_pairwise
from gridrcm.solvers.result import Status
from gridrcm.solvers.weights.bwm import Weighing, weigh
from gridrcm.studies.result import Result, study

PAIRWISE_METHODS = ("ahp", "fahp")
NEEDS = {
    "pairwise": "a square matrix, or a table with the columns expert, criterion, versus and value",
    "experts": "best-worst answers, such as a table with the columns expert, criterion, best_to_this and this_to_worst",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WeightsResult(Result):
    """The weights that `weights` found. They add up to 1.

    Attributes:
        method: The method that gave them.
        weights: The group's weight for each criterion.
        criteria: The same, with the low and high ends of the equally optimal weights. These are blank where
            they were not computed: for a formulation of your own, or a solver that missed the optimum.
        experts: Each expert's share of the group, and how consistent their answers are.
        details: Each expert's own weights.

    Example:
        >>> result = gridrcm.weights("feeders20", method="bwm-linear")
        >>> len(result.criteria), len(result.experts), len(result.details)
        (4, 6, 24)
    """

    study: ClassVar[str] = "weights"
    method: str
    weights: Mapping[str, float]
    criteria: pd.DataFrame
    experts: pd.DataFrame
    details: pd.DataFrame
    _panel: Panel[Any]
    _weighings: list[Weighing]

    def _extremes(self, directions: Floats) -> Floats:
        """For each direction over `weights`, the group's optimal weights that lie farthest that way."""
        order = [self._panel.criteria.index(name) for name in self.weights]
        total = np.zeros(directions.shape)
        for share, own in zip(self._panel.shares, self._weighings, strict=True):
            points = own.weights[None]
            if own.optimal_set:
                points = own.optimal_set.farthest(directions[:, np.argsort(order)])
            total += share * points[:, order]
        return total


class _Judged(NamedTuple):
    """One expert's weights, and the figures of consistency for their row of the result."""

    weighing: Weighing
    figures: dict[str, Any]


@study
def weights(
    experts: Any, *, method: str | None = None, solver: str | None = None, time_limit: float = 60.0
) -> WeightsResult:
    """Weights for criteria, from experts' judgements.

    Args:
        experts: A built-in name, a case folder, or a table of judgements as a file or a DataFrame.
        method: 'fbwm', 'bwm-linear', 'bwm-nonlinear', 'ahp' or 'fahp'. Default: 'ahp' for comparisons of pairs,
            and otherwise 'fbwm'.
        solver: For the best-worst methods. Default: 'highs'.

    Example:
        >>> found = gridrcm.weights("feeders20", method="bwm-linear").weights
        >>> round(sum(found.values()), 6)
        1.0
    """
    check_option("time_limit", time_limit, above=0)
    return group_weights(*expert_tables(experts), method, solver, time_limit)


def group_weights(
    name: str,
    tables: Mapping[str, TableSource],
    method: str | None,
    solver: str | None = None,
    time_limit: float = 60.0,
) -> WeightsResult:
    default_method = "fbwm" if "experts" in tables else "ahp"
    method = choose("method", method or default_method, [*FORMULATIONS, *PAIRWISE_METHODS])
    panel = _read_panel(name, tables, method, solver)
    judged = []
    for answers in panel.experts:
        if method in PAIRWISE_METHODS:
            judged.append(_by_ahp(answers, panel.criteria, method))
        else:
            judged.append(_by_bwm(answers, method, solver, time_limit / len(panel.experts)))
        progress("Weighing", len(judged) / len(panel.experts))

    details = []
    rows = []
    shares_of_mean = []
    for answers, share, own in zip(panel.experts, panel.shares, judged, strict=True):
        table = _details(panel, answers.expert, own.weighing)
        details.append(table)
        rows.append(_expert_row(answers.expert, share, own, table["weight"]))
        shares_of_mean.append(share * table[["weight", "low", "high"]])
    mean = sum(shares_of_mean)
    assert isinstance(mean, pd.DataFrame)
    return WeightsResult(
        case=name,
        method=method,
        weights=mean["weight"].to_dict(),
        criteria=mean.reset_index(),
        experts=pd.DataFrame(rows),
        details=pd.concat(details).reset_index(),
        _panel=panel,
        _weighings=[own.weighing for own in judged],
    )


def _read_panel(name: str, tables: Mapping[str, TableSource], method: str, solver: str | None) -> Panel[Any]:
    kind = "pairwise" if method in PAIRWISE_METHODS else "experts"
    if kind not in tables:
        raise InputError(f"{name}: the method {method} needs {NEEDS[kind]}")
    is_fuzzy = method in ("fbwm", "fahp")  # the fuzzy scale has only whole steps
    if kind == "experts":
        return read_best_worst(tables[kind], whole=is_fuzzy)
    if solver:
        raise InputError(f"the method {method} solves no optimisation, so it takes no solver")
    return read_pairwise(tables[kind], whole=is_fuzzy)


def _expert_row(expert: str, share: float, own: _Judged, own_weights: pd.Series) -> dict[str, Any]:
    if own.figures["consistency_ratio"] is None:
        warn(
            f"Expert {expert}'s answers are inconsistent, but no consistency index applies to them, "
            "so they have no ratio."
        )
    return {
        "expert": expert,
        "expert_weight": share,
        "status": own.weighing.status,
        "xi": own.weighing.xi,
        **own.figures,
        "weights": own_weights.to_dict(),
    }


def _details(panel: Panel[Any], expert: str, own: Weighing) -> pd.DataFrame:
    low, high = own.ranges()
    columns = {
        "expert": expert,
        "weight": own.weights,
        "low": np.minimum(low, own.weights),
        "high": np.maximum(high, own.weights),
    }
    if len(own.parts) > len(own.weights):
        columns |= dict(zip("lmu", own.parts.reshape(-1, 3).T, strict=True))
    table = pd.DataFrame(columns, index=pd.Index(panel.criteria, name="criterion"))
    return table.loc[list(panel.listed)]


def _by_bwm(answers: BestWorst, method: str, solver: str | None, time_limit: float) -> _Judged:
    own = weigh(answers, method, solver, time_limit)
    input_ratio, threshold = consistency.input_consistency(answers)
    if input_ratio is not None and threshold is not None and round(input_ratio, 4) > threshold:
        warn(
            f"Expert {answers.expert}'s input consistency, {input_ratio:.3f}, "
            f"is above its threshold of {threshold}; ask for the answers again."
        )
    pairs = consistency.contradictions(answers)
    if pairs:
        warn(
            f"Expert {answers.expert}'s two vectors put these in opposite orders: "
            f"{listing(' and '.join(pair) for pair in pairs)}."
        )
    figures = {
        "consistency_ratio": consistency.ratio(own.xi, _consistency_index(answers, method)),
        "input_consistency": input_ratio,
        "input_threshold": threshold,
        "best": answers.criteria[answers.best],
        "worst": answers.criteria[answers.worst],
    }
    return _Judged(own, figures)


def _consistency_index(answers: BestWorst, method: str) -> float:
    """What xi is divided by. The linear model's xi, and that of a user's model, is taken as it is."""
    if method == "fbwm":
        _, _, upper_end = triangle(answers.best_to_worst)
        return consistency.bwm_index(upper_end, fuzzy=True)
    if method == "bwm-nonlinear":
        return consistency.bwm_index(answers.best_to_worst, fuzzy=False)
    return 1.0


def _by_ahp(answers: Pairwise, criteria: tuple[str, ...], method: str) -> _Judged:
    found, index = ahp.principal_weights(answers.matrix)
    ratio = consistency.ratio(index, consistency.RANDOM_INDEX.get(len(criteria)))
    if ratio is not None and ratio > consistency.AHP_THRESHOLD:
        warn(
            f"Expert {answers.expert}'s consistency ratio, {ratio:.3f}, is above {consistency.AHP_THRESHOLD}; "
            "ask for the answers again."
        )
    if method == "fahp":
        found = ahp.extent_weights(answers.matrix)
        if not found.all():
            ignored = listing(name for name, weight in zip(criteria, found, strict=True) if not weight)
            warn(
                f"Fuzzy AHP gives {ignored} a weight of 0 for expert {answers.expert}, "
                "a known fault of extent analysis."
            )
    weighing = Weighing(Status.OPTIMAL, xi=index, weights=found, parts=found, is_unique=True)
    return _Judged(weighing, {"consistency_ratio": ratio})
