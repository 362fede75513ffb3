"""How far each asset's failure rate lies from its group's, for reasons that the records do not hold (gamma frailty)."""

import numpy as np
from scipy.special import chdtri, gammaln

from gridrcm.arrays import Floats

SHAPES = np.geomspace(0.1, 300, 40)[:, None]
# A test at 5 %, on a boundary.
LEAST_GAIN = chdtri(1, 0.1) / 2


def frailties(failures: Floats, expected: Floats) -> Floats:
    """Each asset's posterior mean factor; or 1 for all, where chance explains their counts."""
    expected = expected * failures.sum() / max(expected.sum(), 1e-300)
    # The negative binomial's log-likelihood less the Poisson's.
    gains = gammaln(SHAPES + failures) - gammaln(SHAPES) - failures * np.log(SHAPES) + expected
    gains = (gains - (SHAPES + failures) * np.log1p(expected / SHAPES)).sum(axis=1)
    shape = SHAPES[gains.argmax()]
    return (shape + failures) / (shape + expected) if gains.max() > LEAST_GAIN else np.ones(len(failures))
