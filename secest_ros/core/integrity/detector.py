"""What the estimator asks of a detector."""

from typing import NamedTuple, Protocol

from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters.bank import FilterBank, Residuals
from secest_ros.core.models.system import Screened


class Alarm(NamedTuple):
    """The filters that failed a test on this tick."""

    failed: Flags  # at the false-alarm rate
    refuted: Flags  # so clearly that the error bound may do without them
    readings: Floats  # that it may take to catch the same offence again
    readings_afresh: Floats  # the same, for a filter that starts from nothing


class Detector(Protocol):
    """Tests every filter of a bank against the sensors that it uses."""

    gates: Floats | None  # per channel: the outlier limit in standard deviations

    def expect(self, bank: FilterBank, tick: Screened) -> None:
        """Look at the bank before it takes in the tick."""

    def test(self, bank: FilterBank, tick: Screened, residuals: Residuals) -> Alarm | None:
        """Add the tick's evidence. None means that every filter passes."""

    def forget(self, rows: Indices) -> None:
        """Drop the evidence against filters that start over."""

    def levels(self, rows: Indices) -> Floats:
        """Give each sensor's worst statistic in each of these filters; the threshold is 1."""

    def evidence(self, rows: Indices) -> Floats:
        """Give the log-likelihood ratio against each of these filters."""

    def blame(self, rows: Indices) -> Floats:
        """Give the log-likelihood ratio of each sensor being the liar, in each of these filters."""

    def is_startled(self, row: int) -> bool:
        """Tell whether a filter is well on its way to failing a quick test."""
