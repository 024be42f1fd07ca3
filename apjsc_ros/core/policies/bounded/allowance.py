"""Keeping packets small on average, by choosing how much detail a forecast gets."""

# Packets should average 10 bytes and 4 for each moving channel. The frame takes 6 of them.
FORECAST_BYTES, CHANNEL_BYTES = 4, 4
MARGIN = 0.75  # bytes of those that are not spent, and so pay off what a run borrows at its start

EVEN_DETAIL = 2.0  # when the account is balanced, as at the start
LEAST_DETAIL = 0.25  # below this, more bytes go into extra packets than are saved
LINK_DETAIL = 2.7  # under delay or loss, where rounding eats the margin that a forecast needs
MOST_DETAIL = 4.0  # above this, rounding no longer ends any forecast
LEAST_PRECISION = 1  # with coarser steps, rounding uses up too much of the tolerance
PATIENCE = 16  # forecasts' worth of bytes, saved or owed, that change the detail by an octave
LIMIT = 3 * PATIENCE  # savings and debts are not kept beyond this, since signals change
BIT_PRICE = 0.05  # at detail 0; it falls with the square of the step, as rounding errors do


class Allowance:
    """An account of bytes. Savings buy detail, and debt is repaid with coarser forecasts.

    Detail is the octaves by which a step is finer than a channel's unit.
    """

    def __init__(self) -> None:
        self._balance = 0.0  # in forecasts' worth of bytes
        self._detail = EVEN_DETAIL
        self.least_detail = LEAST_DETAIL

    @property
    def precision(self) -> int:
        """The octaves by which a step is finer than a unit."""
        return max(LEAST_PRECISION, round(max(self._detail, self.least_detail)))

    @property
    def bit_price(self) -> float:
        """The share by which one more bit has to make a curve last longer."""
        return float(BIT_PRICE / 4 ** max(self._detail, self.least_detail))

    def spend(self, size: int, moving: int) -> None:
        """Account for ``size`` bytes on a forecast of so many moving channels."""
        balance = self._balance + 1 - size / (FORECAST_BYTES - MARGIN + CHANNEL_BYTES * moving)
        self._balance = min(max(balance, -LIMIT), LIMIT)
        self._detail = min(max(EVEN_DETAIL + self._balance / PATIENCE, LEAST_DETAIL), MOST_DETAIL)
