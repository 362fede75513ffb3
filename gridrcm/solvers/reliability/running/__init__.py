"""Running seeded batches of work: `runner` keeps their order, `workers` are other processes, `store` is the disk.

`lifeline` ends a worker whose parent has gone.
"""
