"""What carries the packets."""
