"""Reading instances of RTE's ROADEF/EURO 2020 challenge.

`files` turns a file into JSON, and `reading` turns that into an Instance, with checks from `entries`. `best_known`
recognises the published instances.
"""
