"""Which formulation and solver is best?"""

from gridrcm.studies.bench.study import BenchResult, bench

__all__ = ["BenchResult", "bench"]
