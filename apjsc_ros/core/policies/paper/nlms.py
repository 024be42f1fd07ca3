"""The adaptive filter that tracks how rough the signal is."""

REGULARISATION = 1e-15  # gamma


def nlms(roughness: float, growth: float, error: float, step_size: float) -> float:
    """Return alpha after one update of the model ``error = alpha * growth``.

    ``growth`` is the paper's Y with time in slots. In seconds it would fall below gamma on fast
    topics and freeze the filter. A step size above 1 can overshoot, so alpha stops at 0.
    """
    gain = step_size * growth / (growth * growth + REGULARISATION)
    return max(0.0, roughness + gain * (error - roughness * growth))
