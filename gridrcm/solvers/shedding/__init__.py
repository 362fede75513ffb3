"""Load shedding in many states at once."""
