"""How much load is lost? `assess` answers for a year, and `at_peak` for single states. `all_states` serves calendars."""
