"""The sweep of `moves`, compiled where Numba is there."""

from collections.abc import Callable
from functools import cache
from typing import Any

from gridrcm.messages import note
from gridrcm.solvers.calendar import moves

Sweep = Callable[..., None]
_ready: list[Sweep] = []


def sweep_for(example: tuple[Any, ...]) -> Sweep:
    """`example` is a call that makes no move. Every call has its types, so there is one compilation."""
    try:
        numba = _numba()
    except ImportError:
        note("Numba is not installed, so the annealing is a few hundred times as slow.")
        return moves.sweep
    if not _ready:
        _ready.append(_compiled(numba, example))
    return _ready[0]


@cache
def _numba() -> Any:
    import numba
    from numba.extending import register_jitable

    for helper in moves.HELPERS:
        register_jitable(error_model="numpy", forceinline=True)(helper)
    return numba


def _compiled(numba: Any, example: tuple[Any, ...]) -> Sweep:
    try:
        sweep: Sweep = numba.njit(nogil=True, error_model="numpy", cache=True)(moves.sweep)
        sweep(*example)
    except Exception as error:  # a damaged or unwritable cache may raise anything
        note(f"Numba's cache cannot be used ({type(error).__name__}), so the annealing is compiled afresh.")
        sweep = numba.njit(nogil=True, error_model="numpy")(moves.sweep)
        sweep(*example)
    return sweep
