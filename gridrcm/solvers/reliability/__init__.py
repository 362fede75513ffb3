"""How much load is lost? `assess` answers for a year, and `at_peak` for single states.

`all_states` gives a calendar on a small grid its exact risk.
"""
