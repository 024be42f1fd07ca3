"""The robot's end: from samples to packets."""
