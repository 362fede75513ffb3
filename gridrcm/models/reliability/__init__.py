"""Composite reliability as a function of the components' unavailabilities.

`outages` says what a state is, how likely, and what it leaves to dispatch; `shedding` is the LP of that dispatch, on
`power_flow`. `copper_plate` gives a lack of capacity exactly. `solved_states` adds the states in which the network
sheds more, those within the `threshold` and a sample of the rest, and `expectation` joins the two into one polynomial.
`frequency` and `periods` build on them. `representatives` picks a few snapshots to stand for all hours.
"""
