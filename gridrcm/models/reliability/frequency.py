"""How often loss of load begins.

A failure begins it, or the repair of a branch whose outage had relieved congestion, or rising load. The gradient of
LOLE counts each relieving failure as −1 where its repair counts +1, so twice their rate is added to it.
"""

from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.models.reliability.copper_plate import HOURS, RISES
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.solved_states import Reliability, mean_and_error


@dataclass(frozen=True)
class Reliefs:
    """Failures that end a loss of load: one more of `group` fails in the stored `state`, and spares these `hours`.

    If the pairs were sampled, `draws` counts the draws and `hours` is divided by the chance of each.
    """

    state: Ints
    group: Ints
    hours: Floats
    draws: int = 0


def transition_rates(groups: OutageGroups, unavailability: Floats, flux: Floats) -> tuple[Floats, Floats]:
    """Groups by number out: the hourly rate of one more failure, and of one repair.

    `flux` is each component's failures an hour, on average over all time.
    """
    by_up, by_down = groups.log_partials(unavailability)
    failing, repairing = np.zeros((2, len(groups), by_up.shape[1]))
    np.add.at(failing, groups.group_of, flux[:, None] * by_up)
    np.add.at(repairing, groups.group_of, flux[:, None] * by_down)
    return failing, repairing


def frequency_per_year(
    reliability: Reliability, reliefs: Reliefs, unavailability: Floats, flux: Floats
) -> tuple[float, float]:
    """The frequency, and its standard error."""
    failing, repairing = transition_rates(reliability.groups, unavailability, flux)
    relieving = _relief_terms(reliability, reliefs, unavailability, failing)
    if reliefs.draws:
        by_relief, relief_error = mean_and_error(relieving, reliefs.draws)
    else:
        by_relief = float(relieving.sum())
        relief_error = 0.0
    by_failure = float(flux @ reliability.lole.gradient(unavailability))
    by_rising_load = reliability.expectation(RISES).value(unavailability)

    terms = _sample_terms(reliability, unavailability, repairing - failing)
    relief_by_state = np.bincount(reliefs.state, relieving / max(reliefs.draws, 1), len(reliability.losses))
    terms += relief_by_state[len(reliability.enumerated) :] * reliability.sample_count
    _, sample_error = mean_and_error(terms, reliability.sample_count)
    return by_failure + by_relief + by_rising_load, float(np.hypot(sample_error, relief_error))


def _relief_terms(reliability: Reliability, reliefs: Reliefs, unavailability: Floats, failing: Floats) -> Floats:
    """Twice the yearly rate of each relieving failure."""
    if not reliefs.state.size:
        return np.zeros(0)
    number_out = reliability.losses.counts[reliefs.state[:, None], reliefs.group[:, None]].toarray().ravel()
    chance = reliability.chances(unavailability)[reliefs.state]
    return 2 * chance * reliefs.hours * failing[reliefs.group, number_out]


def _sample_terms(reliability: Reliability, unavailability: Floats, net_rates: Floats) -> Floats:
    """Each sampled state's estimate, without reliefs. `net_rates` is repairs less failures, groups by number out."""
    sampled = reliability.sampled
    beyond_intact = (net_rates - net_rates[:, :1]).ravel()
    net_rate = net_rates[:, 0].sum() + reliability.groups.incidence(sampled.counts) @ beyond_intact
    by_transition = reliability.sample_terms(sampled, unavailability, HOURS) * net_rate
    return by_transition + reliability.sample_terms(sampled, unavailability, RISES)
