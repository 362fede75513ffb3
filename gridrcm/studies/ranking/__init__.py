"""Which feeders come first?

`order` is the study. `alternatives` reads what is ranked, and `sensitivity` says how the order depends on the weights.
"""
