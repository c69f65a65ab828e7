"""Scale values from paired comparisons."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from analysis_hooks.findings import Findings
from analysis_hooks.hook import Hook
from protocols.plugins import register

if TYPE_CHECKING:
    from analysis_hooks.dataset import Listener


@register
class Thurstone(Hook):
    """A scale of the stimuli from paired comparisons, with intervals and tests of fit."""

    name = "thurstone"
    title = "Scale from paired comparisons"

    model: Literal["thurstone", "thurstone-ml", "bradley-terry", "scheffe"] = "thurstone"
    """Case V by least squares or by maximum likelihood, Bradley-Terry, or Scheffé's mean grades."""

    def analyze(self, listener: Listener) -> Findings:
        from analysis_hooks.hooks.thurstone.analysis import listener_findings

        return listener_findings(listener, self.model)

    def combine(self, listeners: Mapping[str, Findings]) -> Findings:
        from analysis_hooks.hooks.thurstone.analysis import group_findings

        return group_findings(listeners, self.model)
