"""From judgements to weights: the best-worst models, AHP, and their measures of consistency."""
