"""The node that publishes a test signal or a recording."""
