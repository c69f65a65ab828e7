"""Thresholds from the reversals of an up-down staircase."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from analysis_hooks.findings import Findings
from analysis_hooks.hook import Hook
from protocols.plugins import register

if TYPE_CHECKING:
    from analysis_hooks.dataset import Listener


@register
class Threshold(Hook):
    """The threshold of each track of a staircase: the mean of its later reversals."""

    name = "threshold"
    title = "Threshold from a staircase"

    skip_reversals: int = Field(2, ge=0)
    """Early reversals to leave out. One more is left out if that makes the rest even."""
    mean: Literal["arithmetic", "geometric"] = "arithmetic"
    """Geometric suits a value that moves in ratios, such as a duration."""

    def analyze(self, listener: Listener) -> Findings:
        from analysis_hooks.hooks.threshold.analysis import listener_findings

        return listener_findings(listener, self.skip_reversals, self.mean)

    def combine(self, listeners: Mapping[str, Findings]) -> Findings:
        from analysis_hooks.hooks.threshold.analysis import group_findings

        return group_findings(listeners, self.mean)
