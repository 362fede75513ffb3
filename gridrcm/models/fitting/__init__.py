"""The likelihood of failure records.

`history` turns records into stretches of virtual age, and `likelihood` scores a hazard on them.
"""
