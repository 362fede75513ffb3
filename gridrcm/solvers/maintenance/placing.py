"""A quick calendar for a typical year: each component's planned hours as one block of weeks."""

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.models.reliability.dated import WEEKS, WeeklyRisk

# Calendars are searched side by side. Each makes about this many moves, in sweeps over the units.
CALENDARS, MOVES, LEAST_SWEEPS, MOST_SWEEPS = 24, 1_000, 2, 30
# The noise on the logarithm of a move's cost, which fades to nothing before the last sweeps.
FIRST_NOISE, QUIET_SHARE = 0.3, 0.2
LEVELS, TINY = 128, 1e-12
# Weeks by starts: how far into a block each week lies. The year is a circle.
_INTO = (np.arange(WEEKS)[:, None] - np.arange(WEEKS)) % WEEKS


def place(risk: WeeklyRisk, planned: Floats, forced: Floats, network_mwh: Floats) -> Floats:
    """Components by weeks: the share of the week spent on planned work.

    `planned` is a share of the year, and `forced` of the rest. `network_mwh` is what the network adds for a year out.
    """
    blocks = np.clip(WEEKS * planned[:, None] - np.arange(WEEKS), 0, 1)
    load = blocks @ risk.relative_load[(np.arange(WEEKS)[:, None] + np.arange(WEEKS)) % WEEKS]
    starts, table_mw = load.argmin(axis=1), risk.plate.table.unit_mw
    units = np.flatnonzero(table_mw * planned > 0)
    if len(units):
        units = units[np.argsort(-table_mw[units], kind="stable")]
        network = (network_mwh[:, None] / WEEKS + TINY) * load
        starts[units] = _search(risk, forced, units, blocks[units], network[units])
    return np.take_along_axis(blocks, _INTO.T[starts], axis=1)


def _search(risk: WeeklyRisk, forced: Floats, units: Ints, blocks: Floats, network: Floats) -> Ints:
    """Each unit in turn takes its cheapest start. A week's risk is read from the effective MW out in it."""
    plate, unit_mw = risk.plate, risk.plate.table.unit_mw[units]
    most_mw = min(unit_mw.sum(), 2 * unit_mw[0] + 4 * unit_mw @ blocks.mean(axis=1))
    energy, hours = risk.short(plate.table.supply(plate.firm_mw, forced), np.linspace(0, most_mw, LEVELS))
    energy = np.maximum(energy, TINY)
    logs, weeks = np.log(energy), np.arange(WEEKS)

    def mwh(out_mw: Floats) -> Floats:
        at = np.maximum(out_mw, 0) * ((LEVELS - 1) / most_mw)
        level = np.minimum(at.astype(int), LEVELS - 2)
        low = logs[weeks, level]
        return np.exp(low + (logs[weeks, level + 1] - low) * np.minimum(at - level, LEVELS))

    # Garver: risk grows e-fold with each `scale` MW, which gives the MW that a unit out for part of a week is worth.
    scale = max(energy[:, 0].sum() / max(hours[:, 0].sum(), TINY), unit_mw[0] / 20)
    growth = np.exp(unit_mw / scale)
    growth /= 1 + forced[units] * (growth - 1)
    effective_mw = scale * np.log1p(blocks * (growth[:, None] - 1))

    random, sweeps = np.random.default_rng(0), int(np.clip(MOVES // len(units), LEAST_SWEEPS, MOST_SWEEPS))
    starts, out_mw = np.zeros((len(units), CALENDARS), int), np.zeros((CALENDARS, WEEKS))
    for sweep in range(sweeps):
        noise = FIRST_NOISE * max(1 - (sweep + 1) / sweeps / (1 - QUIET_SHARE), 0) ** 2
        for k, own_mw in enumerate(effective_mw):
            if sweep:
                out_mw -= own_mw[_INTO.T[starts[k]]]
            before, cost = mwh(out_mw), network[k]
            for mw in set(own_mw[own_mw > 0].tolist()):  # whole weeks, and the part of a week that ends the block
                cost = cost + (mwh(out_mw + mw) - before) @ (own_mw == mw)[_INTO]
            if noise:
                cost = cost * np.exp(noise * random.standard_normal((CALENDARS, WEEKS)))
            starts[k] = np.broadcast_to(cost, out_mw.shape).argmin(axis=1)
            out_mw += own_mw[_INTO.T[starts[k]]]
    totals = mwh(out_mw).sum(axis=1) + np.take_along_axis(network, starts, axis=1).sum(axis=0)
    return starts[:, totals.argmin()]
