"""The shares nearest to pro rata under a single branch limit. Arrays are states by nodes."""

import numpy as np

from gridrcm.arrays import Bools, Floats

# Each step settles which loads shed nothing or everything. The few states that need more go to the LP.
STEPS = 4
RESIDUAL_MW = 1e-9


def nearest_shares(
    shift_factor: Floats, load_mw: Floats, total_mw: Floats, strained_mw: Floats
) -> tuple[Floats, Bools]:
    """The least Σ shed² / load with Σ shed = `total_mw` and Σ strain × shed = `strained_mw`, and where it was found.

    Each load sheds a share a + b × strain, kept between 0 and 1. Newton steps find a and b.
    """
    share, is_found = np.outer(total_mw / load_mw.sum(), np.ones(len(load_mw))), np.zeros(len(shift_factor), bool)
    shed_mw, left = np.zeros(shift_factor.shape), np.arange(len(shift_factor))
    for _ in range(STEPS + 1):
        shed = np.clip(share, 0, 1) * load_mw
        lack, off = total_mw[left] - shed.sum(axis=1), strained_mw[left] - np.einsum("sn,sn->s", shift_factor, shed)
        is_met = np.maximum(np.abs(lack), np.abs(off)) <= RESIDUAL_MW
        shed_mw[left[is_met]], is_found[left[is_met]] = shed[is_met], True
        left, share, shift_factor, lack, off = (array[~is_met] for array in (left, share, shift_factor, lack, off))
        free = load_mw * ((share > 0) & (share < 1))
        weight = np.maximum(free.sum(axis=1), 1e-9)
        mean = np.einsum("sn,sn->s", free, shift_factor) / weight
        centred = shift_factor - mean[:, None]
        slope = (off - mean * lack) / np.maximum(np.einsum("sn,sn,sn->s", free, centred, centred), 1e-9)
        share = share + (lack / weight)[:, None] + slope[:, None] * centred
    return shed_mw, is_found
