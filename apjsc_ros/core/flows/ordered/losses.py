"""How many messages of an ordered flow were never passed on."""


class Losses:
    """The far end's count is the true one: a message whose answer was lost may well have arrived.

    Until it has counted them, those that the sender gave up stand in.

    Attributes:
        reported: The far end's count, in this run.
    """

    def __init__(self) -> None:
        self._certain = self.reported = 0
        self._doubtful = self._doubtful_end = 0

    @property
    def total(self) -> int:
        return self._certain + self._doubtful

    def note_given_up(self, count: int, end: int) -> None:
        """Take so many, all of them before the index ``end``."""
        if count:
            self._doubtful, self._doubtful_end = self._doubtful + count, end

    def note_report(self, taken: int, missed: int) -> None:
        news = max(0, missed - self.reported)
        self._certain, self.reported = self._certain + news, self.reported + news
        self._doubtful = max(0, self._doubtful - news) if taken < self._doubtful_end else 0

    def note_new_run(self) -> None:
        self._certain, self.reported, self._doubtful = self.total, 0, 0
