"""How far judgements agree with themselves."""

import itertools
import math

from gridrcm.cases.weights import BestWorst

# Liang, Brunelli and Rezaei, Omega 96 (2020). Rows are a_BW = 3..9, and columns 3..9 criteria.
INPUT_THRESHOLDS = (
    (0.1667, 0.1667, 0.1667, 0.1667, 0.1667, 0.1667, 0.1667),
    (0.1121, 0.1529, 0.1898, 0.2206, 0.2527, 0.2577, 0.2683),
    (0.1354, 0.1994, 0.2306, 0.2546, 0.2716, 0.2844, 0.2960),
    (0.1330, 0.1990, 0.2643, 0.3044, 0.3144, 0.3221, 0.3262),
    (0.1294, 0.2457, 0.2819, 0.3029, 0.3144, 0.3251, 0.3403),
    (0.1309, 0.2521, 0.2958, 0.3154, 0.3408, 0.3620, 0.3657),
    (0.1359, 0.2681, 0.3062, 0.3337, 0.3517, 0.3620, 0.3662),
)
# Saaty's random index, by number of criteria.
RANDOM_INDEX = {2: 0.0, 3: 0.58, 4: 0.90, 5: 1.12, 6: 1.24, 7: 1.32, 8: 1.41, 9: 1.45}
RANDOM_INDEX |= {10: 1.49, 11: 1.51, 12: 1.48, 13: 1.56, 14: 1.57, 15: 1.59}  # the dip at 12 is in his table
AHP_THRESHOLD = 0.1


def ratio(inconsistency: float, index: float | None) -> float | None:
    """Where the index is 0 or unknown, only consistent answers have a ratio."""
    if index:
        return inconsistency / index
    if inconsistency < 1e-7:
        return 0.0
    return None


def bwm_index(best_to_worst: float, *, fuzzy: bool) -> float:
    """A root of x² − (1 + 2a)x + a² − a: the smaller for crisp answers, and by convention the larger for fuzzy ones."""
    sign = 1 if fuzzy else -1
    discriminant = 1 + 8 * best_to_worst
    return (1 + 2 * best_to_worst + sign * math.sqrt(discriminant)) / 2


def input_consistency(answers: BestWorst) -> tuple[float | None, float | None]:
    """The input-based ratio, and its threshold where one is tabulated."""
    best_to_worst = answers.best_to_worst
    count = len(answers.criteria)
    implied_best_to_worst = answers.best_to_this * answers.this_to_worst
    deviation = float(abs(implied_best_to_worst - best_to_worst).max())
    threshold = None
    if best_to_worst in range(3, 10) and count in range(3, 10):
        threshold = INPUT_THRESHOLDS[int(best_to_worst) - 3][count - 3]
    return ratio(deviation, best_to_worst**2 - best_to_worst), threshold


def contradictions(answers: BestWorst) -> list[tuple[str, str]]:
    """The pairs of criteria that the two vectors put in opposite orders."""
    from_best = answers.best_to_this
    to_worst = answers.this_to_worst
    pairs = itertools.combinations(range(len(answers.criteria)), 2)
    return [
        (answers.criteria[i], answers.criteria[j])
        for i, j in pairs
        if (from_best[i] - from_best[j]) * (to_worst[i] - to_worst[j]) > 0
    ]
