"""The two ends that users hold: they join flows to a connection."""
