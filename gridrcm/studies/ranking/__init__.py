"""Which feeders come first?"""
