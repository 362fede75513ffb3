"""Each group's posterior, pooled: the groups' shapes scatter about one centre, with a spread that the records choose.

On each axis, a shape's normal score under the prior is √(1 − spread²) × the centre's + spread × its own noise. So one
group alone keeps the prior, and a spread of 1 pools nothing.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.posterior import DRAWS, HazardDraws
from gridrcm.messages import progress
from gridrcm.models.fitting.history import GroupHistory
from gridrcm.models.fitting.prior import AGE_FACTOR_AXIS, BETA_AXIS, PRIOR, PRIOR_FAILURES, Axis
from gridrcm.models.fitting.shapes import ShapeGrid, ShapeLikelihood

SPREADS = np.array([0.15, 0.4, 0.7, 1.0])
UNPOOLED = len(SPREADS) - 1  # the place of the spread of 1
# The chance that a group has nothing in common with the rest, so that one odd group does not unpool them all.
UNLIKE = 0.05
# The prior's cells resolve this many failures. With more, the grid closes in on the peak, step by step.
FAILURES_ON_PRIOR_GRID = 400
ZOOM = 8  # each step resolves this many times the failures of the last
FINER = 1.7  # a step's axis has up to this many times the cells of the prior's
NEGLIGIBLE = 1e-4  # of the likeliest cell's probability; the next step leaves out the ends below it
MOST_IN_A_CELL = 0.35  # with more probability than this in one cell of β, the prior's grid is too coarse


class _Centres(NamedTuple):
    """Draws of what the groups share."""

    spread: Ints  # a place in SPREADS
    cells: list[Ints]  # for each axis, the centre's cell of the prior


class _Evidence(NamedTuple):
    total: Floats  # the chance of a group's records, by spread and by the centre's cell on each axis
    if_unlike: float  # the part of that which comes from its being unlike the rest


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
    masses = [axis.masses for axis in prior]
    log_weights = np.log(_outer([np.ones(len(SPREADS)), *masses]))
    grids: list[ShapeGrid] = []
    for history in histories:
        progress("Pooling", len(grids) / len(histories))
        grid = _resolved(ShapeLikelihood(history), prior)
        log_weights += np.log(_evidence(grid, prior).total)
        grids.append(grid)

    centres = _draw_centres(log_weights, random)
    posteriors = []
    for count, grid in zip(failures, grids, strict=True):
        cells = _draw_cells(grid, prior, centres, random)
        expected_failures = gammaincinv(count + PRIOR_FAILURES, stratified(random))
        posteriors.append(grid.hazards(cells, expected_failures))
    return posteriors


def _outer(vectors: Sequence[Floats]) -> Floats:
    return reduce(np.multiply.outer, vectors)


def stratified(random: np.random.Generator) -> Floats:
    """Evenly spaced quantiles, in random order."""
    return (random.permutation(DRAWS) + 0.5) / DRAWS


def _resolved(likelihood: ShapeLikelihood, prior: list[Axis]) -> ShapeGrid:
    """The likelihood on a grid that is fine enough for its peak.

    A peak may fall between the points of a coarse grid. So each step tempers the likelihood to as many failures as its
    grid resolves, and keeps the cells that are then still likely.
    """
    grid = likelihood.on(prior)
    failures = likelihood.history.failures
    resolved = FAILURES_ON_PRIOR_GRID
    # Long lives say more of β than their count of failures suggests.
    if _marginals(grid, 1.0)[BETA_AXIS].max() > MOST_IN_A_CELL:
        resolved = min(resolved, failures // 2)
    while resolved < failures:
        marginals = _marginals(grid, resolved / failures)
        axes = list(map(_zoomed, grid.axes, prior, marginals))
        grid = likelihood.on(axes)
        resolved = ZOOM * max(resolved, 1)
    return grid


def _zoomed(axis: Axis, prior_axis: Axis, marginal: Floats) -> Axis:
    """The part of the axis that holds nearly all the probability, in finer cells."""
    likely = np.flatnonzero(marginal > NEGLIGIBLE * marginal.max())
    first = likely[0]
    last = likely[-1]
    split = int(FINER * len(prior_axis.points) / (last + 1 - first))
    return axis.part(first, last, max(split, 1))


def _marginals(grid: ShapeGrid, power: float) -> list[Floats]:
    """For each axis, its cells' posterior probabilities, with the likelihood raised to this power."""
    prior_mass = _outer([axis.masses for axis in grid.axes])
    mass = np.exp(power * grid.log_likelihood) * prior_mass
    marginals = []
    for axis, cells in enumerate(mass.shape):
        by_cell = np.moveaxis(mass, axis, 0).reshape(cells, -1)
        marginals.append(by_cell.sum(axis=1) / mass.sum())
    return marginals


def _kernels(grid: ShapeGrid, prior: list[Axis]) -> list[Floats]:
    """For each axis, the probability of each of the group's cells: by spread, by the centre's cell, and by its own."""
    spread = SPREADS[:, None, None]
    pull = np.sqrt(1 - spread**2)
    kernels = []
    for axis, prior_axis in zip(grid.axes, prior, strict=True):
        centre_scores = ndtri(prior_axis.cumulative[:-1] + prior_axis.masses / 2)[:, None]
        edge_scores = ndtri(axis.cumulative)
        below_edges = ndtr((edge_scores - pull * centre_scores) / spread)
        kernels.append(np.diff(below_edges))
    return kernels


def _evidence(grid: ShapeGrid, prior: list[Axis]) -> _Evidence:
    likelihood = np.exp(grid.log_likelihood)
    kernels = _kernels(grid, prior)
    by_spread = []
    for spread in range(len(SPREADS)):
        table = likelihood
        for kernel in kernels:
            # This sums out the group's cells on the first axis, and adds the centre's cells as the last.
            table = np.tensordot(table, kernel[spread], (0, 1))
        by_spread.append(table)
    pooled = np.array(by_spread)
    if_unlike = UNLIKE * float(pooled[UNPOOLED].flat[0])  # with no pooling, it is the same at every centre
    return _Evidence((1 - UNLIKE) * pooled + if_unlike, if_unlike)


def _draw_centres(log_weights: Floats, random: np.random.Generator) -> _Centres:
    weights = np.exp(log_weights - log_weights.max())
    cumulative = np.cumsum(weights)
    places = np.searchsorted(cumulative, stratified(random) * cumulative[-1])
    spread, *cells = np.unravel_index(places, weights.shape)
    return _Centres(spread, cells)


def _draw_cells(grid: ShapeGrid, prior: list[Axis], centres: _Centres, random: np.random.Generator) -> list[Ints]:
    """For each axis, the group's own cell in each draw.

    To keep the arrays small, the cell of wear (β, b and a) is drawn first, and then that of the shares (s and e).
    """
    evidence = _evidence(grid, prior)
    unlike_chance = evidence.if_unlike / evidence.total[(centres.spread, *centres.cells)]
    spread = np.where(stratified(random) < unlike_chance, UNPOOLED, centres.spread)
    kernels = _kernels(grid, prior)
    cell_priors = [kernel[spread, centre] for kernel, centre in zip(kernels, centres.cells, strict=True)]
    beta, age_factor, hazard_factor, steady_share, after_work_share = cell_priors
    wear_prior = np.einsum("di,dj,dk->dijk", beta, age_factor, hazard_factor)
    shares_prior = np.einsum("di,dj->dij", steady_share, after_work_share)
    wear_shape = wear_prior.shape[1:]
    shares_shape = shares_prior.shape[1:]

    # From here on, the cells of wear have one index, and so have those of the shares.
    wear_prior = wear_prior.reshape(DRAWS, -1)
    shares_prior = shares_prior.reshape(DRAWS, -1)
    likelihood = np.exp(grid.log_likelihood).reshape(wear_prior.shape[1], -1)
    wear_cell = _pick(wear_prior * (shares_prior @ likelihood.T), random)
    shares_cell = _pick(shares_prior * likelihood[wear_cell], random)
    return [*np.unravel_index(wear_cell, wear_shape), *np.unravel_index(shares_cell, shares_shape)]


def _pick(weights: Floats, random: np.random.Generator) -> Ints:
    """A column for each row, in proportion to its weight."""
    cumulative = np.cumsum(weights, axis=1)
    thresholds = stratified(random)[:, None] * cumulative[:, -1:]
    return (cumulative < thresholds).sum(axis=1)
