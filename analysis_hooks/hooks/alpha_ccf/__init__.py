"""Whether alpha activity spreads more widely under preferred sounds (Soeta et al., 2003)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from analysis_hooks.findings import Findings
from analysis_hooks.hooks.alpha_ccf.options import AlphaCcfOptions
from protocols.plugins import register

if TYPE_CHECKING:
    from analysis_hooks.dataset import Listener


@register
class AlphaCcf(AlphaCcfOptions):
    """Relates the cross-correlation between channels to the listener's preference scale."""

    name = "alpha_ccf"
    title = "Alpha synchrony and preference"

    def analyze(self, listener: Listener) -> Findings:
        from analysis_hooks.hooks.alpha_ccf.analysis import analyze

        return analyze(self, listener)

    def combine(self, listeners: Mapping[str, Findings]) -> Findings | None:
        from analysis_hooks.hooks.alpha_ccf.correlation import group_findings

        return group_findings(listeners)

    def other_tasks(self) -> tuple[str, ...]:
        return (self.scale_from,)
