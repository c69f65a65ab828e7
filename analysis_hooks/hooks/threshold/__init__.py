"""Thresholds by the rule of the procedure that ran: staircase, audiometry or adjustment."""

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
    """The threshold of each track: the mean of a staircase's later reversals, the level that
    Hughson-Westlake audiometry ends at, or the mean of a listener's adjustments.
    """

    name = "threshold"
    title = "Thresholds from adaptive tracks"

    skip_reversals: int = Field(2, ge=0)
    """Early reversals to leave out. One more is left out if that makes the rest even."""
    skip_trials: int | None = Field(None, ge=0)
    """In place of reversals, average the trials after this many, and the one that would be next."""
    mean: Literal["arithmetic", "geometric"] = "arithmetic"
    """Geometric suits a value that moves in ratios, such as a duration."""

    def analyze(self, listener: Listener) -> Findings:
        from analysis_hooks.hooks.threshold.analysis import listener_findings

        return listener_findings(listener, self.skip_reversals, self.skip_trials, self.mean)

    def combine(self, listeners: Mapping[str, Findings]) -> Findings:
        from analysis_hooks.hooks.threshold.analysis import group_findings

        return group_findings(listeners, self.mean)
