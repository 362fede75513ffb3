"""Sampling storms, and choosing the lines to harden.

`hardening` is the way in, and tries every plan where they are few. `sampling` is the paper's Monte Carlo.
`whole` gives the MILP alone to one solver, for `bench`.
"""
