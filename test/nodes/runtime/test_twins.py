from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.nodes.runtime.twins import MEMORY, Twins


def passed(arrivals, step=0.01):
    """A capital comes by the latched subscription."""
    twins = Twins()
    return ''.join(
        each.lower()
        for place, each in enumerate(arrivals)
        if twins.is_news(each.lower(), each.isupper(), place * step)
    )


@given(st.text('abc', max_size=12), st.randoms(use_true_random=False))
def test_what_comes_both_ways_is_passed_once(text, generator):
    ways = [list(text), list(text.upper())]
    arrivals = [generator.choice([way for way in ways if way]).pop(0) for _ in text * 2]
    assert passed(arrivals) == text


def test_a_volatile_publishers_repeats_all_count():
    assert passed('xxAaxx') == 'xxaxx'


def test_a_stored_message_does_not_replace_a_newer_one():
    assert passed('bABcC')[-2:] == 'bc'


def test_an_equal_message_much_later_is_a_new_one():
    assert passed('Aba', step=MEMORY) == 'aba'
