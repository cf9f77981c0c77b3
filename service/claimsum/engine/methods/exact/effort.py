"""A ration of work for one law. It counts operations, not time, so that a request always gets the same answer."""

_RATION = 3.5e6  # in units of about a microsecond
_TRIFLE = 2e4


class Effort:
    def __init__(self) -> None:
        self._left = _RATION

    def affords(self, cost: float, share: float = 1.0) -> bool:
        """Whether a step is a trifle, or within `share` of what is left. If so it is counted."""
        if cost > _TRIFLE and cost > share * self._left:
            return False
        self._left -= cost
        return True

    def count(self, cost: float) -> None:
        """A step that had to be taken."""
        self._left -= cost

    @property
    def is_spent(self) -> bool:
        return self._left < -_RATION / 3
