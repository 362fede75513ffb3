"""The reliability of a protection scheme: fuzzy numbers, and the structure that paths give."""
