"""All topics of a bag, after one pass over it."""

import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.sources.bags.bag import Bag, ros_name
from apjsc_ros.sources.bags.definitions import ros2_name
from apjsc_ros.sources.bags.parts import Parts, open_parts
from apjsc_ros.sources.bags.spool import Spool
from apjsc_ros.sources.clocks import Sittings
from apjsc_ros.sources.recording import Recording
from apjsc_ros.sources.topics import Listing, Topics


class WholeBag(Topics):
    """Only the topics that are ``wanted``, by name and type, can be opened."""

    def __init__(self, path: Path, wanted: Callable[[str, str], bool]) -> None:
        super().__init__(path)
        with self._cleanup as cleanup:
            self.files, storages, contents = open_parts(path, self.warn, cleanup)
            if not contents.topics:
                raise InputError('; '.join([f'{path} holds no readable message', *self.warnings]))
            folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix='apjsc-')))
            sittings = Sittings()
            spools = {
                name: Spool(folder / str(index), self.warn, sittings.moved)
                for index, (name, topic) in enumerate(contents.topics.items())
                if wanted(ros_name(name), ros2_name(topic.type))
            }
            sizes: Counter[str] = Counter()
            for topic, logged_ns, data in (each for part in storages for each in part.records()):
                sizes[topic.name] += len(data)
                sittings.add(topic.name, max(0, logged_ns))
                if topic.name in spools:
                    spools[topic.name].add(topic, logged_ns, data)
            self._cleanup = cleanup.pop_all()
        self._spools = {ros_name(name): spool for name, spool in spools.items()}
        self.duration = sittings.join() / SECOND
        if sittings.breaks:
            self.warn('its log times jump by over an hour, and that time is not counted')
        for name, topic in sorted(contents.topics.items()):
            about = ros2_name(topic.type), contents.counts[name], sizes[name], topic.latched
            self.listings[ros_name(name)] = Listing(*about)

    def _open(self, name: str) -> Recording:
        spool = self._spools[name]
        spool.flush()
        return Bag(self.path, '', Parts(self.files, [spool], spool.contents()))
