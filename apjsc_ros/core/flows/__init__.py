"""The ways to carry a stream. They make and take records, and know nothing of packets."""
