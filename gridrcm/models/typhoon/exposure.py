"""Each overhead line's chance of failing, given the one forecast error that the whole storm shares."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from gridrcm.arrays import Floats, Ints
from gridrcm.models.typhoon.poles import Poles


def error_grid(forecast_error_hpa: float, sites: int) -> Floats:
    """The errors at which winds are worked out; they are smooth enough in between to interpolate."""
    points = 65 if sites <= 20 else 9
    return max(forecast_error_hpa, 1e-6) * np.linspace(-1, 1, points)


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
        self.error_hpa = float(errors[-1])
        self.poles = poles
        self.pole_count = pole_count
        # Lines that stand together on like poles share the work.
        traits = np.column_stack([site, kind, age_factor])
        classes, self._class_of = np.unique(traits, axis=0, return_inverse=True)
        self._site = classes[:, 0].astype(int)
        self._kind = classes[:, 1:2].astype(int)
        self._age_factor = classes[:, 2:]
        trials = (winds[:, :, trial] for trial in range(winds.shape[2]))
        harmful_trials = (wind for wind in trials if self._pole_failure(wind).any())
        self._trials = [PchipInterpolator(errors, wind, axis=1) for wind in harmful_trials]

    def _pole_failure(self, wind_by_site: Floats) -> Floats:
        fragility = self.poles.fragility(self._kind, wind_by_site[self._site])
        return np.minimum(self._age_factor * fragility, 1)

    def failure(self, errors: Floats) -> Floats:
        """Lines by errors. A line stands only if each of its poles survives each trial."""
        log_pole_survival = np.zeros((len(self._site), len(errors)))
        for wind_at in self._trials:
            pole_failure = np.minimum(self._pole_failure(wind_at(errors)), 1 - 1e-16)
            log_pole_survival += np.log1p(-pole_failure)
        log_line_survival = self.pole_count[:, None] * log_pole_survival[self._class_of]
        return 0 - np.expm1(log_line_survival)  # a plain minus sign would give −0.0

    def quadrature(self, nodes: int) -> tuple[Floats, Floats]:
        """Gauss-Legendre over the uniform error: the failure probabilities at its nodes, and its weights."""
        points, weights = np.polynomial.legendre.leggauss(nodes)
        return self.failure(self.error_hpa * points), weights / 2
