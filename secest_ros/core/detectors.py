"""What the estimator asks of a detector, and the choice between ours and the paper's."""

from typing import Protocol

from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters.bank import FilterBank, Residuals
from secest_ros.core.integrity.cusum import SequentialDetector
from secest_ros.core.models.redundancy import Redundancy
from secest_ros.core.models.system import Screened, System
from secest_ros.core.paper.block_residue import BlockResidueDetector


class Detector(Protocol):
    """Tests every filter of a bank against the sensors that it uses."""

    @property
    def gates(self) -> Floats | None:
        """Per channel: the outlier limit in standard deviations."""

    def expect(self, bank: FilterBank, tick: Screened) -> None:
        """Look at the bank before it takes in the tick."""

    def test(self, bank: FilterBank, tick: Screened, residuals: Residuals) -> Floats | None:
        """Add the tick's evidence. None means that every filter passes.

        Otherwise give, per filter and sensor, the readings that it would take to catch the same
        offence again: infinite where there is none.
        """

    def forget(self, rows: Indices, sensors: Flags | None = None) -> None:
        """Drop the evidence against these filters: all, or that of some sensors."""

    def refutes(self, rows: Indices) -> Flags:
        """Tell which of these filters fail so clearly that the error bound may do without them."""

    def levels(self, rows: Indices) -> Floats:
        """Give each sensor's worst statistic in each of these filters; the threshold is 1."""

    def evidence(self, rows: Indices) -> Floats:
        """Give the log-likelihood ratio against each of these filters."""

    def blame(self, rows: Indices) -> Floats:
        """Give the log-likelihood ratio of each sensor being the liar, in each of these filters."""

    def worst_tests(self, rows: Indices) -> list[str]:
        """Name the test that each of these filters does worst in."""

    def is_pre_alarmed(self, row: int) -> bool:
        """Tell whether a filter is well on its way to failing a quick test."""


def detector_for(system: System, redundancy: Redundancy, rows: int, share: float) -> Detector:
    """Build the configured one for the first `rows` filters, with a `share` of the false alarms."""
    if system.spec.detector == 'block_residue':
        return BlockResidueDetector(system, redundancy)
    return SequentialDetector(system, rows, share)
