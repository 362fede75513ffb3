"""The likelihood of failure records.

`history` turns records into stretches of virtual age, and `likelihood` scores a hazard on them.
`prior` has the shapes that a posterior is over, and `shapes` scores them all at once.
`life` has the posterior of a Weibull life, for assets that no work renews.
`bursts` finds days such as a storm's, and `frailty` gives each asset its own level.
"""
