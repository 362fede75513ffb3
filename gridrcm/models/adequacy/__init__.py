"""Composite reliability as a function of the components' unavailabilities.

`outages` says what a state is and how likely, and `threshold` which states are enumerated. `copper_plate` gives a lack
of capacity exactly; `loss_of_load` holds the states in which the network adds to it, and `state_sum` sums over those.
`expectation` joins the two into one polynomial, which `corners` tabulates for small grids. `reliability` is the way in,
and `frequency` builds on it.
"""
