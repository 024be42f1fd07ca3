"""The base's end: from packets to estimates."""
