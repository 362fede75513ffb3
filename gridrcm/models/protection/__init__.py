"""The reliability of a protection scheme: fuzzy numbers, and the structure that paths give.

`structure` turns the paths into a decision diagram, which is evaluated with the numbers of `fuzzy`. `paths` gives what
needs no diagram.
"""
