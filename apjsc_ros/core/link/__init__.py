"""One connection. It knows nothing of signals, and is the same at both ends."""
