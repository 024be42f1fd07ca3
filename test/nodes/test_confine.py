"""The demo and the tests keep out of the user's own ROS graph."""

import socket

from apjsc_ros.harness.confine import confined_environment


def domain():
    return int(confined_environment()['ROS_DOMAIN_ID'])


def test_domain_is_never_the_users_own(monkeypatch):
    monkeypatch.delenv('ROS_DOMAIN_ID')
    monkeypatch.setenv('ROS_DOMAIN_ID', str(own := domain()))
    assert domain() != own


def test_domain_is_not_one_with_a_node_in_it():
    taken = domain()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as participant:
        participant.bind(('127.0.0.1', 7410 + 250 * taken))
        assert domain() != taken
