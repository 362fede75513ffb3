"""Which groups have a life: a hazard that grows from commissioning, and that no work renews."""

import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from gridrcm.cases.posterior import HazardDraws
from gridrcm.solvers.fitting.life import life_posterior
from gridrcm.studies.fitting.group import AgeingVerdict, can_be_fitted
from gridrcm.studies.fitting.samples import Group

# A kind of work that a smaller share of the assets had than this is not the group's practice.
FEW_ASSETS = 0.1
# Services leave the age alone if the age factor's interval reaches 1, and stays above this.
HIGH_AGE_FACTOR = 0.5


def life_of(group: Group, fit: Mapping[str, Any]) -> HazardDraws | None:
    """The posterior of the group's life, if it has one. `fit` is its row in the table of groups."""
    has_life = group.failures_end_life or (_is_never_renewed(group, fit) and _wears(group, fit))
    if not has_life or not can_be_fitted(group.from_new):
        return None
    draws = life_posterior(group.from_new, seed=zlib.crc32(group.name.encode()))
    # A burst is no evidence of age, but counts in the rate.
    with_bursts = len(group.failures) / len(group.calm_failures)
    return draws.scaled(steady=1.0, wear=with_bursts, after_work=1.0)


def _is_never_renewed(group: Group, fit: Mapping[str, Any]) -> bool:
    def is_rare(job: str) -> bool:
        worked_on = group.events["asset"][group.events["event"] == job]
        return worked_on.nunique() < FEW_ASSETS * len(group.assets)

    services_do_nothing = fit.get("age_factor_low", np.nan) > HIGH_AGE_FACTOR and fit["age_factor_high"] >= 1
    return is_rare("overhaul") and (is_rare("service") or services_do_nothing)


def _wears(group: Group, fit: Mapping[str, Any]) -> bool:
    """Where most assets never fail, each one's own failures can show little, and old ones are compared with young."""
    if fit["verdict"] == AgeingVerdict.CANNOT_TELL:
        return len(group.failures) < len(group.assets) and fit.get("beta_low", np.nan) > 1
    return bool(fit["verdict"] == AgeingVerdict.AGES)
