"""Ratings and categories, summed up for each stimulus."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from analysis_hooks.findings import Findings
from analysis_hooks.hook import Hook
from protocols.plugins import register

if TYPE_CHECKING:
    from analysis_hooks.dataset import Listener


@register
class Answers(Hook):
    """For each question and stimulus: the mean rating, the answers' shares or the typed score."""

    name = "answers"
    title = "Answers to each stimulus"

    def analyze(self, listener: Listener) -> Findings:
        from analysis_hooks.hooks.answers.analysis import listener_findings

        return listener_findings(listener)

    def combine(self, listeners: Mapping[str, Findings]) -> Findings:
        from analysis_hooks.hooks.answers.analysis import group_findings

        return group_findings(listeners)
