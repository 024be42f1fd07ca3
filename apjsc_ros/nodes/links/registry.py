"""The ends of each link, by the value of the parameter ``link``."""

from collections.abc import Callable

from apjsc_ros.nodes.links.base import Acknowledge, Downlink, Receive, Uplink
from apjsc_ros.nodes.links.ros import RosDownlink, RosUplink
from apjsc_ros.nodes.links.serial import SerialDownlink, SerialUplink
from apjsc_ros.nodes.links.udp import UdpDownlink, UdpUplink
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import PipelineNode
from apjsc_ros.nodes.settings import EstimatorSettings, SamplerSettings

UPLINKS: dict[str, Callable[[PipelineNode, Inputs, SamplerSettings, Acknowledge], Uplink]] = {
    'ros': RosUplink,
    'udp': UdpUplink,
    'serial': SerialUplink,
}
DOWNLINKS: dict[str, Callable[[PipelineNode, EstimatorSettings, Receive], Downlink]] = {
    'ros': RosDownlink,
    'udp': UdpDownlink,
    'serial': SerialDownlink,
}
