"""Writing the receiver's estimate to a file."""
