"""Predicts which of two sounds was chosen (Yano, Takiguchi and Nakagawa)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from analysis_hooks.findings import Findings
from analysis_hooks.hooks.csp_ranking.options import CspRankingOptions
from protocols.plugins import register

if TYPE_CHECKING:
    from analysis_hooks.dataset import Listener


@register
class CspRanking(CspRankingOptions):
    """Predicts the choice in each pair from spatially filtered band power."""

    name = "csp_ranking"
    title = "The choice in a pair from brain activity"

    def analyze(self, listener: Listener) -> Findings:
        from analysis_hooks.hooks.csp_ranking.analysis import predict_choices

        return predict_choices(listener, self)

    def combine(self, listeners: Mapping[str, Findings]) -> Findings | None:
        from analysis_hooks.hooks.csp_ranking.hand import add_remark

        group = super().combine(listeners)
        return group and add_remark(group, listeners)
