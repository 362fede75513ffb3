"""Each overhead line's chance of failing, given the one forecast error that the whole storm shares."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from gridrcm.arrays import Floats, Ints
from gridrcm.models.typhoon.poles import Poles


def error_grid(forecast_error_hpa: float, sites: int) -> Floats:
    """The errors at which winds are worked out; they are smooth enough in between to interpolate."""
    return max(forecast_error_hpa, 1e-6) * np.linspace(-1, 1, 65 if sites <= 20 else 9)


class Exposure:
    """`winds` is sites by errors by trials: one trial at the peak, or one at each period's mean."""

    def __init__(
        self,
        errors: Floats,
        winds: Floats,
        poles: Poles,
        site: Ints,
        kind: Ints,
        age_factor: Floats,
        pole_count: Floats,
    ) -> None:
        self.error_hpa, self.poles, self.pole_count = float(errors[-1]), poles, pole_count
        # Lines that stand together on like poles share the work.
        classes, self._class_of = np.unique(np.column_stack([site, kind, age_factor]), axis=0, return_inverse=True)
        self._site, self._kind = classes[:, 0].astype(int), classes[:, 1:2].astype(int)
        self._age_factor = classes[:, 2:]
        trials = (winds[:, :, trial] for trial in range(winds.shape[2]))
        self._trials = [PchipInterpolator(errors, wind, axis=1) for wind in trials if self._pole_failure(wind).any()]

    def _pole_failure(self, wind_by_site: Floats) -> Floats:
        return np.minimum(self._age_factor * self.poles.fragility(self._kind, wind_by_site[self._site]), 1)

    def failure(self, errors: Floats) -> Floats:
        """Lines by errors. A line stands only if each of its poles survives each trial."""
        log_survival = np.zeros((len(self._site), len(errors)))
        for wind in self._trials:
            log_survival += np.log1p(-np.minimum(self._pole_failure(wind(errors)), 1 - 1e-16))
        return 0 - np.expm1(self.pole_count[:, None] * log_survival[self._class_of])

    def quadrature(self, nodes: int) -> tuple[Floats, Floats]:
        """Gauss-Legendre over the uniform error: the failure probabilities at its nodes, and its weights."""
        points, weights = np.polynomial.legendre.leggauss(nodes)
        return self.failure(self.error_hpa * points), weights / 2
