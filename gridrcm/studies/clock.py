"""A study's time limit."""

import time

from gridrcm.errors import check_option


class Clock:
    """A study's time limit, which its stages share."""

    def __init__(self, time_limit: float) -> None:
        check_option("time_limit", time_limit, above=0)
        self.deadline = time.monotonic() + time_limit

    def seconds_left(self, share: float) -> float:
        return share * max(self.deadline - time.monotonic(), 0)

    def after(self, share: float) -> float:
        """The moment at which this share of the time left will have passed."""
        return time.monotonic() + self.seconds_left(share)
