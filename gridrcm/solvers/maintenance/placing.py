"""A quick calendar for a typical year: each component's planned hours as one block of weeks."""

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.models.reliability.dated import WEEKS, WeeklyRisk

CALENDARS = 24  # that are searched side by side
MOVES = 1_000  # about as many as each calendar makes, in sweeps over the units
LEAST_SWEEPS = 2
MOST_SWEEPS = 30
FIRST_NOISE = 0.3  # on the logarithm of a move's cost; it fades from sweep to sweep
QUIET_SHARE = 0.2  # of the sweeps, the last ones, have no noise
LEVELS = 128  # of the MW out, at which each week's risk is tabulated
TINY = 1e-12  # keeps logarithms and quotients finite
# Weeks by starts: how far into a block each week lies. The year is a circle.
_INTO = (np.arange(WEEKS)[:, None] - np.arange(WEEKS)) % WEEKS
# Weeks of a block by starts: the week of the year on which each falls.
_WEEK_OF_YEAR = (np.arange(WEEKS)[:, None] + np.arange(WEEKS)) % WEEKS


def place(risk: WeeklyRisk, planned: Floats, forced: Floats, network_mwh: Floats) -> Floats:
    """Components by weeks: the share of the week spent on planned work.

    `planned` is a share of the year, and `forced` of the rest. `network_mwh` is what the network adds for a year out.
    A branch takes the weeks of least load. The units' blocks compete for spare capacity, so they are searched together.
    """
    blocks = np.clip(WEEKS * planned[:, None] - np.arange(WEEKS), 0, 1)
    load_by_start = blocks @ risk.relative_load[_WEEK_OF_YEAR]
    starts = load_by_start.argmin(axis=1)
    capacity_mw = risk.plate.table.unit_mw
    units = np.flatnonzero(capacity_mw * planned > 0)
    if len(units):
        units = units[np.argsort(-capacity_mw[units], kind="stable")]
        network_mwh_by_start = (network_mwh[:, None] / WEEKS + TINY) * load_by_start
        shortfall = _Shortfall(risk, forced, units, blocks[units])
        starts[units] = _search(shortfall, network_mwh_by_start[units])
    return np.take_along_axis(blocks, _INTO.T[starts], axis=1)


class _Shortfall:
    """Each week's EENS on the copper plate, by the effective MW on planned outage. `units` has the largest first."""

    def __init__(self, risk: WeeklyRisk, forced: Floats, units: Ints, blocks: Floats) -> None:
        plate = risk.plate
        unit_mw = plate.table.unit_mw[units]
        largest_mw = unit_mw[0]
        # The table reaches well past what a good calendar has out: the largest unit twice, and four times the mean.
        self._most_mw = min(unit_mw.sum(), 2 * largest_mw + 4 * unit_mw @ blocks.mean(axis=1))
        supply = plate.table.supply(plate.firm_mw, forced)
        energy_mwh, hours = risk.short(supply, np.linspace(0, self._most_mw, LEVELS))
        energy_mwh = np.maximum(energy_mwh, TINY)
        self._log_mwh = np.log(energy_mwh)
        self._weeks = np.arange(WEEKS)
        # Garver: risk grows e-fold with each `scale_mw`. That gives the effective MW of a part of a week out.
        mean_shortfall_mw = energy_mwh[:, 0].sum() / max(hours[:, 0].sum(), TINY)
        scale_mw = max(mean_shortfall_mw, largest_mw / 20)
        growth = np.exp(unit_mw / scale_mw)
        growth /= 1 + forced[units] * (growth - 1)
        # Units by the weeks of their blocks.
        self.effective_mw = scale_mw * np.log1p(blocks * (growth[:, None] - 1))

    def mwh(self, out_mw: Floats) -> Floats:
        """Calendars by weeks. The logarithm is interpolated between the levels, and extrapolated past the last."""
        position = np.maximum(out_mw, 0) * ((LEVELS - 1) / self._most_mw)
        level = np.minimum(position.astype(int), LEVELS - 2)
        below = self._log_mwh[self._weeks, level]
        above = self._log_mwh[self._weeks, level + 1]
        return np.exp(below + (above - below) * np.minimum(position - level, LEVELS))

    def plus_block(self, mwh_by_start: Floats, block_mw: Floats, out_mw: Floats) -> Floats:
        """Calendars by starts: `mwh_by_start`, plus the EENS that one unit's block adds to what is already out."""
        without_block = self.mwh(out_mw)
        for mw in set(block_mw[block_mw > 0].tolist()):  # whole weeks, and the part of a week that ends the block
            added_by_week = self.mwh(out_mw + mw) - without_block
            mwh_by_start = mwh_by_start + added_by_week @ (block_mw == mw)[_INTO]
        return mwh_by_start


def _search(shortfall: _Shortfall, network_mwh_by_start: Floats) -> Ints:
    """The units' starts in the best of several calendars. In each, every unit in turn takes its cheapest start."""
    unit_count = len(network_mwh_by_start)
    random = np.random.default_rng(0)
    sweeps = int(np.clip(MOVES // unit_count, LEAST_SWEEPS, MOST_SWEEPS))
    starts = np.zeros((unit_count, CALENDARS), int)
    out_mw = np.zeros((CALENDARS, WEEKS))
    for sweep in range(sweeps):
        faded = (sweep + 1) / sweeps / (1 - QUIET_SHARE)
        noise = FIRST_NOISE * max(1 - faded, 0) ** 2
        for k, block_mw in enumerate(shortfall.effective_mw):
            if sweep:
                out_mw -= block_mw[_INTO.T[starts[k]]]
            cost = shortfall.plus_block(network_mwh_by_start[k], block_mw, out_mw)
            if noise:
                cost = cost * np.exp(noise * random.standard_normal((CALENDARS, WEEKS)))
            starts[k] = np.broadcast_to(cost, out_mw.shape).argmin(axis=1)
            out_mw += block_mw[_INTO.T[starts[k]]]
    plate_mwh = shortfall.mwh(out_mw).sum(axis=1)
    network_mwh = np.take_along_axis(network_mwh_by_start, starts, axis=1).sum(axis=0)
    return starts[:, (plate_mwh + network_mwh).argmin()]
