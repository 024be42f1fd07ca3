"""Both ends book a link's bytes to the streams that caused them."""

import math
import random
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import Sender, Settings
from apjsc_ros.core.ends.fleet import Fleet
from apjsc_ros.core.signal.layout import message_layout
from apjsc_ros.core.wire import overhead
from apjsc_ros.core.wire.packets import shares
from apjsc_ros.core.wire.records import Record


@given(st.lists(st.binary(max_size=50), min_size=1, max_size=9), st.integers(0, 99))
def test_shares_add_up_and_cover_each_record(bodies, headers):
    size = headers + sum(map(len, bodies))
    parts = shares([Record(0, body) for body in bodies], size)
    assert sum(parts) == pytest.approx(size)
    assert all(part >= len(body) for part, body in zip(parts, bodies, strict=True))


def test_both_ends_agree_with_the_wire_even_on_messages_in_pieces():
    sender, fleet, noise = Sender(seed=0), Fleet(None, lambda description: None), random.Random(0)
    fleet.header_bytes, wire = overhead.UDP, 0
    fast, slow = (sender.add_stream(n, ['x'], Settings(tolerance=0.01)) for n in ('/fast', '/slow'))
    image = sender.add_stream('/image', message_layout('a/msg/Image'), Settings(delivery='latest'))
    for step in range(1000):
        now_ns = step * 10**7
        fast.update(now_ns, [math.sin(step / 5)])
        slow.update(now_ns, [math.sin(step / 500)])
        if step % 200 == 0:
            image.update(now_ns, (), (noise.randbytes(5000),))
        for packet in sender.poll(now_ns):
            wire += len(packet) + overhead.UDP
            if answer := fleet.receive('source', '', packet, now_ns):
                sender.acknowledge(answer, now_ns)
    booked = Counter()
    for tracks in fleet.topics.values():
        booked[tracks[0].description.name] = tracks[0].spent
    assert booked == pytest.approx({each.name: each.spent for each in (fast, slow, image)})
    assert booked['/image'] > 25_000 and booked['/fast'] > 5 * booked['/slow'] > 0
    assert 0.98 * wire < booked.total() <= wire + 1e-6
    assert fleet.robots['source'].spent == wire
