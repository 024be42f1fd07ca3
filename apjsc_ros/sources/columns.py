"""What tables and logs have in common: rows of named numbers, with no ROS type."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence

from apjsc_ros.core.signal.fields import Selection
from apjsc_ros.core.signal.layout import Layout, Sample
from apjsc_ros.core.signal.timebase import Timebase
from apjsc_ros.sources.recording import Recording
from apjsc_ros.sources.rotations import arrange

Rows = Iterator[tuple[int, list[float]]]
Reader = Callable[[Timebase], Rows]  # one pass, over the rows that the timebase accepts


class Columns(Recording):
    """``time_source`` says where time comes from, in words that can follow "time is"."""

    time_source = ''

    def samples(self, fields: Sequence[str] = ()) -> Iterator[Sample]:
        names, read = self._select(Selection(fields))
        Layout(tuple(names))  # refuses too many channels before any is read
        order, rotations = arrange(names, (values for _, values in read(self._start_pass())))
        layout = Layout(tuple(names[index] for index in order), rotations)
        moved, stamp = order != sorted(order), None
        for stamp, values in read(self._start_pass()):
            yield Sample(stamp, layout, [values[index] for index in order] if moved else values)
        if stamp is None:
            raise self._nothing_usable()

    @abstractmethod
    def _select(self, selection: Selection) -> tuple[list[str], Reader]:
        """Return the names of the channels, and what reads them."""

    def _start_pass(self) -> Timebase:
        timebase = Timebase()
        self.counts = timebase.counts
        return timebase
