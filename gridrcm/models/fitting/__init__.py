"""The likelihood of failure records."""
