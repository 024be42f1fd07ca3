"""Logs whose messages are named numbers: PX4 ULog, ArduPilot, MAVLink and JSON in MCAP."""
