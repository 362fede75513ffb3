"""Maximum likelihood and profile intervals.

`maximum` finds the peak of the likelihood, and `intervals` walks away from it until the likelihood has fallen enough.
"""
