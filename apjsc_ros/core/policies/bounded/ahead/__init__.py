"""Sending ahead of the error, over a link that delays and loses packets."""
