"""Which formulation and solver is best?

`study` is the way in. `selection` pairs each problem with its cases, and `instances` lists the runs of each pair, with
those of a user's `own_methods`. `choice` keeps the runs that the user named.

`measuring` times a run in the separate process of `isolation`, to which `packing` copies it. `solutions` turns its
answer into plain values, and `journal` saves both figures and answer, so that a benchmark can resume.

`judging` then sets the runs of one case against each other, and `comparison` compares the methods over all cases.
"""

from gridrcm.studies.bench.study import BenchResult, bench

__all__ = ["BenchResult", "bench"]
