"""Load shedding in one state of a large grid, and in each state that differs from it by one component.

`grid` is the way in. `topology` factorises a state's network, `compact` is the LP on shift factors,
`state` solves it, and `neighbours` settles most one-component changes without it. `general` gives the same answers for
any Pyomo formulation, more slowly.
"""
