"""Which formulation and solver is best?

`study` makes the runs that `selection` chooses, with those of `own_methods`. `measuring` times each one in the process
of `isolation`, to which `packing` copies it. `journal` keeps its figures, and its answer as `solutions` stores it.
`judging` then sets the runs of a case against each other, and `comparison` the methods over all cases.
"""

from gridrcm.studies.bench.study import BenchResult, bench

__all__ = ["BenchResult", "bench"]
