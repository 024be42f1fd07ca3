import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import InputError, Layout, Settings
from apjsc_ros.core.policies import REGISTRY
from apjsc_ros.core.settings import POLICIES, ChannelSettings
from apjsc_ros.core.signal.fields import Selection

anything = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=6)


def test_every_policy_that_can_be_named_exists():
    assert set(POLICIES) == set(REGISTRY)


@pytest.mark.parametrize('given', [2, 2.0, '2', '2e0', [2], ['2']])
def test_tolerance_may_be_an_integer_or_text(given):
    assert Settings(tolerance=given).tolerance == (2.0,)


@pytest.mark.parametrize(
    ('name', 'value', 'allowed'),
    [
        ('tolerance', 0, 'a positive number'),
        ('tolerance', math.nan, 'a positive number'),
        ('tolerance', True, 'a positive number'),
        ('order', 6, 'a whole number from 0 to 5'),
        ('order', 1.5, 'a whole number from 0 to 5'),
        ('policy', 'best', 'one of apjsc, bounded'),
        ('step_size', 2, 'a number above 0 and below 2'),
        ('channel_aware', 'maybe', 'true or false'),
    ],
)
def test_bad_value_names_the_setting_and_what_is_allowed(name, value, allowed):
    with pytest.raises(InputError, match=f'^{name} must be {allowed}'):
        Settings(**{'tolerance': 1, name: value})


@given(st.data(), anything | st.lists(anything, max_size=2))
def test_any_value_is_taken_or_refused_in_one_line(data, value):
    group, base = data.draw(st.sampled_from([(Settings, {'tolerance': 1}), (ChannelSettings, {})]))
    name = data.draw(st.sampled_from([entry.name for entry in group.options()]))
    try:
        settings = group(**base | {name: value})
    except InputError as error:
        assert name in str(error)
        assert '\n' not in str(error)
    else:
        assert group(**vars(settings)) == settings


def test_tolerances_must_match_the_fields():
    with pytest.raises(InputError, match='each of the 2 entries of fields, not 3'):
        Settings(fields=['a', 'b', '!c'], tolerance=[1, 2, 3])


def test_most_specific_entry_sets_the_tolerance_and_a_quaternion_shares_one():
    layout = Layout(('p.x', 'p.z', 'q.x', 'q.y', 'q.z', 'q.w'), rotations=(2,))
    settings = Settings(fields=['p.z', 'p', 'q.w'], tolerance=[3, 2, 1])
    assert settings.tolerances(layout) == [2, 3, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ('entry', 'name', 'selected'),
    [
        ('pose.position', 'pose.position.x', True),
        ('pose.pos', 'pose.position.x', False),
        ('orientation', 'orientation_covariance[0]', False),
        ('data[1]', 'data[1]', True),
        ('data[1]', 'data[10]', False),
        ('*.z', 'twist.linear.z', True),
        ('Gyroscope*', 'Gyroscope X (deg/s)', True),
        ('elbow', 'position[elbow]', True),
        ('elbow', 'position[elbow_2]', False),
        ('!*covariance', 'pose.covariance[3]', False),
        ('!*covariance', 'pose.pose.position.x', True),
    ],
)
def test_paths_prefixes_and_globs(entry, name, selected):
    assert Selection([entry]).selects(name) == selected


@given(st.text(min_size=1).filter(lambda name: not name.startswith('!')), st.text(max_size=5))
def test_any_name_selects_itself_and_any_entry_can_be_tried(name, entry):
    assert Selection([name]).selects(name)
    with contextlib.suppress(InputError):
        Selection([entry]).check([name])


def test_mistyped_field_gets_the_nearest():
    with pytest.raises(InputError, match=r"did you mean 'pose\.position'"):
        Selection(['pose.postion']).check(['pose.position.x', 'pose.orientation.x'])
