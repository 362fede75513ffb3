"""Instances of RTE's ROADEF/EURO 2020 challenge, which are calendars with no grid.

`files` turns a file into JSON, and `reading` turns that into an `instance`, with checks from `entries`. `best_known`
recognises the published instances, and `generator` makes up others.
"""
