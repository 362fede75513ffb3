"""Failure records coming in, and fitted values going back into a case."""
