"""A signal as forecasts: ``stream`` sends them, and ``track`` follows them at the base."""
