"""An emulated link: the relay node and the simulations both run on it."""

from apjsc_ros.core.channel.channel import Channel
from apjsc_ros.core.channel.medium import Medium
from apjsc_ros.core.channel.round_trips import RoundTrips

__all__ = ['Channel', 'Medium', 'RoundTrips']
