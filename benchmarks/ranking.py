"""Fuzzy BWM, TOPSIS against pymcdm, and how feeder indices grow with size."""

from functools import partial

import numpy as np
import pandas as pd
from pymcdm.methods import TOPSIS
from pymcdm.normalizations import vector_normalization

import gridrcm
from benchmarks.cases import long_feeders
from benchmarks.measure import report, timed
from gridrcm.models.ranking import Topsis


def fuzzy_bwm() -> None:
    random = np.random.default_rng(0)
    gridrcm.weights("feeders20")
    for count, limit in ((4, 0.5), (9, 5)):
        times = []
        for _ in range(20):
            from_best, to_worst = random.integers(2, 9, (2, count - 2))
            answers = {"best_to_this": [1, *from_best, 9], "this_to_worst": [9, *to_worst, 1]}
            times.append(
                timed(partial(gridrcm.weights, pd.DataFrame({"expert": 1, "criterion": range(count)} | answers)))[0]
            )
        report(
            f"fuzzy BWM, {count} criteria, slowest of 20 experts",
            f"{max(times):.3f} s",
            f"{limit} s",
            max(times) < limit,
        )


def topsis() -> None:
    matrix, weights = np.random.default_rng(0).uniform(1, 100, (100_000, 4)), np.array([0.2, 0.2, 0.4, 0.2])
    ours, found = timed(lambda: Topsis(matrix, np.ones(4, bool)).closeness(weights), 20)
    theirs, expected = timed(lambda: TOPSIS(vector_normalization)(matrix, weights, np.ones(4), validation=False), 20)
    np.testing.assert_allclose(found, expected)
    report(
        "TOPSIS on 100,000 x 4",
        f"{1e3 * ours:.1f} ms; pymcdm {1e3 * theirs:.1f} ms; ratio {ours / theirs:.2f}",
        "1",
        ours <= theirs,
    )
    table = pd.DataFrame(matrix, columns=list("abcd"))
    whole, _ = timed(lambda: gridrcm.rank(table, weights=dict(zip("abcd", weights, strict=True)), cost="a,b,c,d"))
    report("gridrcm.rank on that, with its checks and the weight sweep", f"{whole:.1f} s")


def feeders() -> None:
    seconds = {
        size: timed(partial(gridrcm.feeders, long_feeders(size, 4, ties=True)), 2)[0]
        for size in (1_000, 10_000, 100_000)
    }
    growth = seconds[100_000] / seconds[10_000]
    measured = "; ".join(f"{size:,} sections {time:.2f} s" for size, time in seconds.items())
    report("feeders", f"{measured}; the last tenfold step takes {growth:.1f} times as long", "near 10", growth < 16)


def main() -> None:
    fuzzy_bwm()
    topsis()
    feeders()
