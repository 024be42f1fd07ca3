"""A whole robot's telemetry, from its bag: what to carry, how, and what that costs."""
