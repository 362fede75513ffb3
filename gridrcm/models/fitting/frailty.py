"""How far each asset's failure rate lies from its group's, for reasons that the records do not hold (gamma frailty)."""

import numpy as np
from scipy.special import chdtri, gammaln

from gridrcm.arrays import Floats

# The shapes that are tried for the gamma distribution of the factors. Its mean is 1, and its variance 1 / shape.
SHAPES = np.geomspace(0.1, 300, 40)[:, None]
# The gain in log-likelihood that passes a test at 5 %. No frailty lies on a boundary, so χ² is read at 10 %.
LEAST_GAIN = chdtri(1, 0.1) / 2


def frailties(failures: Floats, expected: Floats) -> Floats:
    """Each asset's posterior mean factor; or 1 for all, where chance explains their counts."""
    expected = expected * failures.sum() / max(expected.sum(), 1e-300)
    # The negative binomial's log-likelihood less the Poisson's, by shape and asset.
    posterior_shapes = SHAPES + failures
    by_asset = gammaln(posterior_shapes) - gammaln(SHAPES) - failures * np.log(SHAPES) + expected
    by_asset -= posterior_shapes * np.log1p(expected / SHAPES)
    gains = by_asset.sum(axis=1)
    if gains.max() > LEAST_GAIN:
        shape = SHAPES[gains.argmax()]
        return (shape + failures) / (shape + expected)
    return np.ones(len(failures))
