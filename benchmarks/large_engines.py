"""Times one engine on given states of a case. It runs as a script, so that it can be pointed at the released source."""

import json
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from gridrcm.cases.grid import read_grid
from gridrcm.models.reliability.outages import OutageGroups

RELEASED_BATCH = 50


def released(grid, groups):
    """At its best: states sorted by topology and settled in batches, with its screens and reused bases."""
    from gridrcm.solvers.shedding.settler import Settler

    from gridrcm.models.reliability.shedding import angles
    from gridrcm.solvers.reliability.dispatch.topologies import sorted_by_topology

    settler = Settler(grid.network, grid.load_curve, groups, angles)

    def total_mw(outs):
        counts = sorted_by_topology(groups, np.array([np.bincount(groups.group_of, out) for out in outs], np.uint8))
        batches = (counts[i : i + RELEASED_BATCH] for i in range(0, len(counts), RELEASED_BATCH))
        return sum(settler.settle(batch, convolved=False).held.increment[:, 0].sum() for batch in batches) / 8760

    return total_mw, lambda out: total_mw(out ^ np.eye(len(out), dtype=bool))


def present(grid, groups):
    """Every difference is exact here: none is left to chance, as most small ones are in `maintain`."""
    from gridrcm.solvers.reliability.dispatch.single import CompactGrid

    compact = CompactGrid(grid.network, groups)
    return (
        lambda outs: sum(compact.shed_mw(out, 1.0) for out in outs),
        lambda out: compact.with_neighbours(out, 1.0, np.arange(len(out)), None, np.inf).solved[1:].sum(),
    )


if __name__ == "__main__":
    engine, case, saved = sys.argv[1:]
    grid, outs = read_grid(case), np.load(saved)
    solvers = {"released": released, "present": present}[engine](
        grid, OutageGroups(grid.network, grid.components.frame)
    )
    figures = []
    with threadpool_limits(1):
        for solve, given in zip(solvers, (outs, outs[0]), strict=True):
            began = time.process_time()
            total = float(solve(given))
            figures.append([time.process_time() - began, total])
    print(json.dumps(figures))
