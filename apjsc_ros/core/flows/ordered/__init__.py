"""Each message once and in order: ``stream`` sends them, and ``track`` passes them on."""
