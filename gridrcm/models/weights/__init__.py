"""From judgements to weights: the best-worst models, AHP, and their measures of consistency.

`bwm` and `ahp` are the two families of method. Both use the fuzzy `scale`, and `consistency` judges their input.
"""
