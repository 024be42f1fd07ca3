"""The node that emulates a link."""
