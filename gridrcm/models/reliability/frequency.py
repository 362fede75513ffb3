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
    """Failures that end a loss of load: one more of `group` fails in the held `state`, and spares these `hours`.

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
    rates = np.zeros((2, len(groups), by_up.shape[1]))
    np.add.at(rates[0], groups.group_of, flux[:, None] * by_up)
    np.add.at(rates[1], groups.group_of, flux[:, None] * by_down)
    return rates[0], rates[1]


def frequency_per_year(
    reliability: Reliability, reliefs: Reliefs, unavailability: Floats, flux: Floats
) -> tuple[float, float]:
    """The frequency, and its standard error."""
    failing, repairing = transition_rates(reliability.groups, unavailability, flux)
    out = (
        reliability.losses.counts[reliefs.state[:, None], reliefs.group[:, None]].toarray() if reliefs.state.size else 0
    )
    relieving = 2 * reliability.chances(unavailability)[reliefs.state] * reliefs.hours
    relieving *= failing[reliefs.group, np.ravel(out)]
    relief, relief_error = mean_and_error(relieving, reliefs.draws) if reliefs.draws else (relieving.sum(), 0.0)

    sampled, net = reliability.sampled, repairing - failing
    net_rate = net[:, 0].sum() + reliability.groups.incidence(sampled.counts) @ (net - net[:, :1]).ravel()
    terms = reliability.sample_terms(sampled, unavailability, HOURS) * net_rate
    terms += reliability.sample_terms(sampled, unavailability, RISES)
    by_state = np.bincount(reliefs.state, relieving / max(reliefs.draws, 1), len(reliability.losses))
    terms += by_state[len(reliability.enumerated) :] * reliability.sample_count
    error = np.hypot(mean_and_error(terms, reliability.sample_count)[1], relief_error)
    by_failure = float(flux @ reliability.lole.gradient(unavailability))
    return by_failure + float(relief) + reliability.expectation(RISES).value(unavailability), float(error)
