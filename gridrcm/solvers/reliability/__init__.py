"""How much load is lost? `assess` is the way in for a year's risk, and `at_peak` for single states.

`answers` holds what an assessment returns, and `coverage` says which states that counts. Behind it, `sampling` chooses
the states, `dispatch` solves them, and `running` spreads them over workers and saves them.

For calendars, `all_states` gives a small grid its exact risk, and `worst_hours` finds where an outage breaks N-1.
"""
