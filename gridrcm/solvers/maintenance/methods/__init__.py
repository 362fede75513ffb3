"""Each module is one method: a function from a problem and its options to a plan, a status and a bound."""
