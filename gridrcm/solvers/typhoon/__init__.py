"""Sampling storms, and choosing the lines to harden.

`hardening` is the way in, and turns to `enumeration` where the plans are few. `sampling` is the paper's Monte Carlo.
"""
