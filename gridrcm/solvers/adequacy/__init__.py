"""The state engine: which states to solve, and solving them."""
