"""Each group's posterior, pooled: the groups' shapes scatter about one centre, with a spread that the records choose.

On each axis, a shape's normal score under the prior is √(1 − spread²) × the centre's + spread × its own noise. So one
group alone keeps the prior, and a spread of 1 pools nothing.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.posterior import DRAWS, HazardDraws
from gridrcm.messages import progress
from gridrcm.models.fitting.history import GroupHistory
from gridrcm.models.fitting.prior import AGE_FACTOR_AXIS, PRIOR, PRIOR_FAILURES, Axis
from gridrcm.models.fitting.shapes import ShapeGrid, ShapeLikelihood

SPREADS = np.array([0.15, 0.4, 0.7, 1.0])
# The chance that a group has nothing in common with the rest, so that one odd group does not unpool them all.
UNLIKE = 0.05
# The prior's cells resolve this many failures. With more, the grid closes in on the peak, in steps of this factor.
FAILURES_ON_PRIOR_GRID, ZOOM = 400, 8
NEGLIGIBLE, MOST_IN_A_CELL = 1e-4, 0.35


def pooled_posteriors(
    histories: Sequence[GroupHistory], failures: Sequence[int], age_factor: float | None
) -> list[HazardDraws]:
    """Each group's history gives its shape, and its count of `failures` its level.

    The same records give the same draws. An `age_factor` that is given is held.
    """
    prior = list(PRIOR)
    if age_factor is not None:
        prior[AGE_FACTOR_AXIS] = Axis(np.full(2, age_factor), np.array([0.0, 1.0]))
    random = np.random.default_rng([0, *failures])
    log_weights = np.log(_outer([np.ones(len(SPREADS)), *(axis.masses for axis in prior)]))
    grids: list[ShapeGrid] = []
    for history in histories:
        progress("Pooling", len(grids) / len(histories))
        grids.append(_resolved(ShapeLikelihood(history), prior))
        log_weights += np.log(_evidence(grids[-1], prior)[0])
    weights = np.exp(log_weights - log_weights.max())
    total = np.cumsum(weights)
    centres = np.unravel_index(np.searchsorted(total, _stratified(random) * total[-1]), weights.shape)
    return [
        grid.hazards(_cells(grid, prior, centres, random), gammaincinv(count + PRIOR_FAILURES, _stratified(random)))
        for count, grid in zip(failures, grids, strict=True)
    ]


def _outer(vectors: Sequence[Floats]) -> Floats:
    return reduce(np.multiply.outer, vectors)


def _stratified(random: np.random.Generator) -> Floats:
    return (random.permutation(DRAWS) + 0.5) / DRAWS


def _resolved(likelihood: ShapeLikelihood, prior: list[Axis]) -> ShapeGrid:
    """A peak may fall between the points of a coarse grid, so each step trusts only the failures that it resolves."""
    grid, resolved, failures = likelihood.on(prior), FAILURES_ON_PRIOR_GRID, likelihood.history.failures
    # Long lives say more of β than their count of failures suggests.
    resolved = min(resolved, failures // 2) if _marginals(grid, 1.0)[0].max() > MOST_IN_A_CELL else resolved
    while resolved < failures:
        axes = []
        for axis, first, marginal in zip(grid.axes, prior, _marginals(grid, resolved / failures), strict=True):
            low, high = np.flatnonzero(marginal > NEGLIGIBLE * marginal.max())[[0, -1]]
            axes.append(axis.part(low, high, max(int(1.7 * len(first.points) / (high + 1 - low)), 1)))
        grid, resolved = likelihood.on(axes), ZOOM * max(resolved, 1)
    return grid


def _marginals(grid: ShapeGrid, trust: float) -> list[Floats]:
    mass = np.exp(trust * grid.log_likelihood) * _outer([axis.masses for axis in grid.axes])
    return [np.moveaxis(mass, k, 0).reshape(size, -1).sum(axis=1) / mass.sum() for k, size in enumerate(mass.shape)]


def _kernels(grid: ShapeGrid, prior: list[Axis]) -> list[Floats]:
    """For each axis: spreads by centres by the group's cells, the probability of each cell."""
    kernels, spread = [], SPREADS[:, None, None]
    for axis, common in zip(grid.axes, prior, strict=True):
        centres = ndtri(common.cumulative[:-1] + common.masses / 2)[:, None]
        kernels.append(np.diff(ndtr((ndtri(axis.cumulative) - np.sqrt(1 - spread**2) * centres) / spread)))
    return kernels


def _evidence(grid: ShapeGrid, prior: list[Axis]) -> tuple[Floats, float]:
    """The chance of the group's records at each spread and centre; and its part from being unlike the rest."""
    likelihood, kernels = np.exp(grid.log_likelihood), _kernels(grid, prior)
    pooled = np.array(
        [
            reduce(lambda table, kernel: np.tensordot(table, kernel, (0, 1)), each, likelihood)
            for each in zip(*kernels, strict=True)
        ]
    )
    alone = UNLIKE * float(pooled[-1].flat[0])
    return (1 - UNLIKE) * pooled + alone, alone


def _cells(grid: ShapeGrid, prior: list[Axis], centres: Sequence[Ints], random: np.random.Generator) -> list[Ints]:
    """A cell for each draw of the spread and centre: first in β, b and a, then in s and e."""
    evidence, alone = _evidence(grid, prior)
    spread = np.where(_stratified(random) < alone / evidence[tuple(centres)], len(SPREADS) - 1, centres[0])
    rows = [kernel[spread, centre] for kernel, centre in zip(_kernels(grid, prior), centres[1:], strict=True)]
    first = np.einsum("di,dj,dk->dijk", *rows[:3]).reshape(DRAWS, -1)
    second = np.einsum("di,dj->dij", *rows[3:]).reshape(DRAWS, -1)
    shape = grid.log_likelihood.shape
    likelihood = np.exp(grid.log_likelihood).reshape(first.shape[1], -1)
    one = _pick(first * (second @ likelihood.T), random)
    return [*np.unravel_index(one, shape[:3]), *np.unravel_index(_pick(second * likelihood[one], random), shape[3:])]


def _pick(weights: Floats, random: np.random.Generator) -> Ints:
    """A column for each row, in proportion to its weight."""
    total = np.cumsum(weights, axis=1)
    return (total < _stratified(random)[:, None] * total[:, -1:]).sum(axis=1)
