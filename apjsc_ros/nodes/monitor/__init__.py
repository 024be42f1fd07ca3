"""The node that measures the error, where it can see both ends."""
