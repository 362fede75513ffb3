"""When a sample is large enough."""

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.adequacy.reliability import Reliability, mean_and_error
from gridrcm.solvers.shedding.evaluator import EvaluatedStates

# A variance from fewer states that shed is too rough to stop on.
LEAST_HITS = 100


class StoppingRule:
    """Stop once EENS has its target relative error at every reference, on enough hits to trust that error."""

    def __init__(self, solved: Reliability, references: Floats, target: float, least_draws: int) -> None:
        self.solved, self.references, self.target, self.least_draws = solved, references, target, least_draws
        self.known = [solved.eens.value(u) for u in references]
        self.terms = [np.zeros(0) for _ in references]
        self.draws = self.entries = 0

    @property
    def hits(self) -> int:
        """The draws in which the network added to the shedding."""
        return int(np.count_nonzero(self.terms[0]))

    def add(self, evaluated: EvaluatedStates) -> float:
        """The share of the needed draws made so far."""
        self.draws += evaluated.states
        self.entries += evaluated.losses.counts.nnz + evaluated.losses.node_energy.nnz
        done = self.draws / self.least_draws
        for i, reference in enumerate(self.references):
            self.terms[i] = np.append(self.terms[i], self.solved.sample_terms(evaluated.losses, reference))
            mean, error = mean_and_error(self.terms[i], self.draws)
            done = min(done, max(self.hits / LEAST_HITS, self.draws / (10 * self.least_draws)))
            if error > 1e-9:
                done = min(done, (self.target * (self.known[i] + mean) / error) ** 2)
        return done
