"""Each module is one method: a function from a calendar problem and its options to starts, a status and a bound."""
