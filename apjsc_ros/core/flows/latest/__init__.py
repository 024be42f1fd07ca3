"""The newest whole message: ``stream`` sends it, and ``track`` has it at the base."""
