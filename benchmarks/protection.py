"""200 components in redundant bays with 2,000 paths, in shuffled rows under meaningless names."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import gridrcm
from benchmarks.measure import report, timed

Paths = list[tuple[int, tuple[int, ...]]]


def bays(count: int, widths: tuple[int, ...], lengths: tuple[int, ...], *, one_function: bool, shared: int) -> Paths:
    """Each bay is stages in series; a stage is `width` alternative chains of `length` components."""
    numbers: Iterator[int] = itertools.count(shared)
    paths = []
    for bay in range(count):
        stages = [
            [tuple(itertools.islice(numbers, length)) for _ in range(width)]
            for width, length in zip(widths, lengths, strict=True)
        ]
        paths += [
            (0 if one_function else bay, sum(chains, tuple(range(shared)))) for chains in itertools.product(*stages)
        ]
    return paths


def scheme(paths: Paths) -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(0)
    names = [f"X{i}" for i in random.permutation(1 + max(max(members) for _, members in paths))]
    rows = [(i, function, " ".join(names[k] for k in members)) for i, (function, members) in enumerate(paths)]
    return {
        "components": pd.DataFrame({"component": names, "reliability": random.uniform(0.9, 0.999, len(names))}),
        "paths": pd.DataFrame(rows, columns=["path", "function", "components"]).sample(frac=1, random_state=0),
    }


def refused(case: dict[str, pd.DataFrame]) -> bool:
    try:
        gridrcm.protection(case)
    except gridrcm.InputError:
        return True
    return False


def main() -> None:
    gridrcm.protection("substation220")
    shapes = {
        "10 bays, each a function": bays(10, (2, 4, 5, 5), (3, 1, 1, 1), one_function=False, shared=2),
        "10 bays that back each other up": bays(10, (2, 4, 5, 5), (3, 1, 1, 1), one_function=True, shared=2),
        "11 duplicated stages in series": bays(1, (2,) * 11, (9,) * 11, one_function=True, shared=2),
    }
    for name, paths in shapes.items():
        case = scheme(paths)
        seconds, _ = timed(partial(gridrcm.protection, case))
        report(
            f"{name}: {len(case['components'])} components, {len(paths):,} paths",
            f"{seconds:.2f} s",
            "5 s",
            seconds <= 5,
        )
    random = np.random.default_rng(0)
    seconds, was_refused = timed(
        partial(refused, scheme([(0, tuple(random.choice(200, 6, replace=False))) for _ in range(2_000)]))
    )
    report("2,000 random paths", f"{'refused' if was_refused else 'solved'} in {seconds:.1f} s")
