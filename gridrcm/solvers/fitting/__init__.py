"""Maximum likelihood, profile intervals and the posterior.

`maximum` finds the peak of the likelihood, and `intervals` walks away from it until the likelihood has fallen enough.
`posterior` pools the groups, and draws hazards from each. `life` draws the Weibull lives of one group.
"""
