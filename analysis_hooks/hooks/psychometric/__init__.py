"""Psychometric functions and d′."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from analysis_hooks.findings import Findings
from analysis_hooks.hook import Hook
from analysis_hooks.hooks.psychometric.options import PsychometricOptions
from protocols.plugins import register

if TYPE_CHECKING:
    from analysis_hooks.dataset import Listener


@register
class Psychometric(PsychometricOptions, Hook):
    """Threshold, slope and lapses from a fitted curve; d′, criterion and response times."""

    name = "psychometric"
    title = "Thresholds and sensitivity"

    def analyze(self, listener: Listener) -> Findings:
        from analysis_hooks.hooks.psychometric.analysis import listener_findings

        return listener_findings(listener, self)

    def combine(self, listeners: Mapping[str, Findings]) -> Findings:
        from analysis_hooks.hooks.psychometric.group import group_findings

        return group_findings(listeners)
