"""Least shedding, and the shares nearest to pro rata, under a single branch limit. Arrays are states by nodes."""

import numpy as np

from gridrcm.arrays import Bools, Floats

# The least flow has few kinks, so few Newton steps find it. A state that needs more goes to the LP.
LOADING_STEPS = 8
# Each Newton step settles which loads shed nothing or everything. The few states that need more go to the LP.
SHARING_STEPS = 4
# The shares must meet their total and their flow this closely.
RESIDUAL_MW = 1e-9


def least_loading(
    shift_factor: Floats, capacity_mw: Floats, load_mw: Floats, limit_mw: Floats
) -> tuple[Floats, Floats, Bools]:
    """Generation, load served, and where the search ended within the limit.

    `shift_factor` is the branch's flow for 1 MW injected at each node. For any total, the flow is least when the units
    with the lowest factors run and the nodes with the highest are served. That least flow is convex in the total, so
    Newton steps from the largest total end on the optimum.
    """
    order = shift_factor.argsort(axis=1)
    each = np.arange(len(shift_factor))
    factor = np.take_along_axis(shift_factor, order, axis=1)
    capacity = np.take_along_axis(capacity_mw, order, axis=1)
    load = np.take_along_axis(np.broadcast_to(load_mw, order.shape), order, axis=1)
    capacity_before = capacity.cumsum(axis=1) - capacity
    load_after = load.sum(axis=1, keepdims=True) - load.cumsum(axis=1)
    total_mw = np.minimum(capacity.sum(axis=1), load_mw.sum(axis=1))
    for _ in range(LOADING_STEPS):
        generation = np.minimum(np.maximum(total_mw[:, None] - capacity_before, 0), capacity)
        served = np.minimum(np.maximum(total_mw[:, None] - load_after, 0), load)
        excess_mw = np.einsum("sn,sn->s", factor, generation - served) - limit_mw
        is_over = excess_mw > 1e-10
        if not is_over.any():
            break
        marginal_unit = -1 - (generation[:, ::-1] > 1e-9).argmax(axis=1)
        marginal_load = (served > 1e-9).argmax(axis=1)
        slope = np.maximum(factor[each, marginal_unit] - factor[each, marginal_load], 1e-9)
        total_mw = np.maximum(total_mw - is_over * excess_mw / slope, 0)
    rank = order.argsort(axis=1)
    return np.take_along_axis(generation, rank, axis=1), np.take_along_axis(served, rank, axis=1), ~is_over


def nearest_shares(shift_factor: Floats, load_mw: Floats, total_mw: Floats, flow_mw: Floats) -> tuple[Floats, Bools]:
    """The least Σ shed² / load with Σ shed = `total_mw` and Σ factor × shed = `flow_mw`, and where it was found.

    Each load sheds a share a + b × factor, kept between 0 and 1. Newton steps find a and b.
    """
    load_mw = np.broadcast_to(load_mw, shift_factor.shape)
    shed_mw = np.zeros(shift_factor.shape)
    is_found = np.zeros(len(shift_factor), bool)
    left = np.arange(len(shift_factor))
    share = np.outer(total_mw / load_mw.sum(axis=1), np.ones(load_mw.shape[1]))
    for _ in range(SHARING_STEPS + 1):
        trial_mw = np.clip(share, 0, 1) * load_mw
        total_gap = total_mw[left] - trial_mw.sum(axis=1)
        flow_gap = flow_mw[left] - np.einsum("sn,sn->s", shift_factor, trial_mw)
        is_met = np.maximum(np.abs(total_gap), np.abs(flow_gap)) <= RESIDUAL_MW
        shed_mw[left[is_met]] = trial_mw[is_met]
        is_found[left[is_met]] = True

        is_open = ~is_met
        left = left[is_open]
        shift_factor = shift_factor[is_open]
        load_mw = load_mw[is_open]
        share = _next_shares(share[is_open], shift_factor, load_mw, total_gap[is_open], flow_gap[is_open])
    return shed_mw, is_found


def _next_shares(share: Floats, shift_factor: Floats, load_mw: Floats, total_gap: Floats, flow_gap: Floats) -> Floats:
    """One Newton step: the loads that are partly shed close both gaps."""
    free_mw = load_mw * ((share > 0) & (share < 1))
    all_free_mw = np.maximum(free_mw.sum(axis=1), 1e-9)
    mean_factor = np.einsum("sn,sn->s", free_mw, shift_factor) / all_free_mw
    centred = shift_factor - mean_factor[:, None]
    spread = np.maximum(np.einsum("sn,sn,sn->s", free_mw, centred, centred), 1e-9)
    slope = (flow_gap - mean_factor * total_gap) / spread
    return share + (total_gap / all_free_mw)[:, None] + slope[:, None] * centred
