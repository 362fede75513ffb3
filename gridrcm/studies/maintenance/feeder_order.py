"""The order in which the method `ranked` funds feeders: that of `rank`, on today's indices."""

from collections.abc import Mapping

import pandas as pd

from gridrcm.cases.radial import Radial
from gridrcm.cases.radial.planned import PlannedSections
from gridrcm.cases.ranking import Matrix
from gridrcm.messages import assume, collect
from gridrcm.models.ranking import Topsis, ranks
from gridrcm.readers.directions import benefit_criteria
from gridrcm.readers.ranking import read_weights
from gridrcm.readers.weights import expert_tables
from gridrcm.studies.feeders import INDICES, feeder_indices
from gridrcm.studies.ranking.alternatives import Decision, case_with_experts, feeder_matrix
from gridrcm.studies.weights.group import group_weights

PAPERS_EXPERTS = "feeders20"


def feeder_ranks(sections: PlannedSections, weights: str | Mapping[str, float] | None) -> tuple[int, ...]:
    """By section, its feeder's place from 1. Ties go by name, and a feeder with no interruptions comes last."""
    chosen = _default_weights(sections.radial) if weights is None else read_weights(weights)
    indices = feeder_indices(sections.radial).feeders.set_index("name")[INDICES].sort_index()
    if sections.radial.load_points.frame["customers"].any():
        indices = indices.dropna(subset="saifi")
    indices = indices[indices["caidi_hours"].notna() | (indices["ens_mwh"] > 0)]
    feeders = sections.components.frame["feeder"]
    order = _most_critical_first(indices, chosen, sections.name)
    order += sorted(set(feeders) - set(order))
    return tuple(feeders.map({name: place for place, name in enumerate(order, 1)}))


def _most_critical_first(indices: pd.DataFrame, weights: dict[str, float], case_name: str) -> list[str]:
    """The feeders' names, by TOPSIS on their indices."""
    if not len(indices):
        return []
    values = feeder_matrix(indices, weights, case_name)
    benefits = benefit_criteria(Matrix(case_name, values), [], [])
    decision = Decision(values, values.columns.isin(benefits))
    topsis = Topsis(values.to_numpy(), decision.is_benefit)
    closeness = topsis.closeness(decision.vector(weights, case_name))
    return values.index[ranks(closeness).argsort(kind="stable")].tolist()


def _default_weights(radial: Radial) -> dict[str, float]:
    """Those of the case's own experts, or else of the paper's."""
    own = case_with_experts(radial.case)
    if own:
        return dict(group_weights(*expert_tables(own), None).weights)
    with collect(is_muted=True):  # how consistent those experts were is no matter of this case
        weights = dict(group_weights(*expert_tables(PAPERS_EXPERTS), None).weights)
    stated = ", ".join(f"{name} {weight:.2f}" for name, weight in weights.items())
    assume("weights", f"those of the experts of Bahrami et al. ({stated})")
    return weights
