"""Composite reliability as a function of the components' unavailabilities.

`outages` says what a state is, how likely it is, and what it leaves to dispatch at one of the `snapshots` of load and
weather. `shedding` is the LP of that dispatch, on `power_flow`.

`copper_plate` gives the shortfall of capacity exactly, by convolution. `solved_states` adds the states in which the
network sheds more: all those within the `threshold`, and a sample of the rest. `expectation` joins the two into one
polynomial, and `diagram` restates that for a solver. `frequency` says how often a loss of load begins.

For planned outages, `dated` gives the risk by week and `periods` that of a calendar. `representatives` picks a few
snapshots to stand for all hours. `contingencies` lists the N-1 cases, and `bridges` the branches that split the grid.
"""
