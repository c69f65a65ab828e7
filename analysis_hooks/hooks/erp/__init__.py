"""How does the response differ between conditions?"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from analysis_hooks.findings import Findings
from analysis_hooks.hooks.erp.options import ErpOptions
from protocols.plugins import register

if TYPE_CHECKING:
    from analysis_hooks.dataset import Listener


@register
class Erp(ErpOptions):
    """Waveforms by condition, difference waves, a cluster test, amplitudes and latencies."""

    name = "erp"
    title = "Event-related responses"

    def heading(self) -> str:
        if self.contrast:
            return f"{self.title}: {self.contrast[0]} minus {self.contrast[1]}"
        return self.title + f" by {self.column}" * (self.column != "trial_type")

    def analyze(self, listener: Listener) -> Findings:
        from analysis_hooks.hooks.erp.analysis import analyze

        return analyze(self, listener)

    def combine(self, listeners: Mapping[str, Findings]) -> Findings:
        from analysis_hooks.hooks.erp.group import combine

        return combine(self, listeners)
