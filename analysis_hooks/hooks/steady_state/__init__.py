"""Does the brain follow a rhythm in the sound?"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from analysis_hooks.findings import Findings
from analysis_hooks.hooks.steady_state.options import SteadyStateOptions
from protocols.plugins import register

if TYPE_CHECKING:
    from analysis_hooks.dataset import Listener


@register
class SteadyState(SteadyStateOptions):
    """Amplitude, signal-to-noise ratio and phase locking at given frequencies, with a test."""

    name = "steady_state"
    title = "Steady-state response"

    def heading(self) -> str:
        return f"{self.title} at {', '.join(f'{hz:g}' for hz in self.frequencies)} Hz"

    def analyze(self, listener: Listener) -> Findings:
        from analysis_hooks.hooks.steady_state.analysis import analyze

        return analyze(self, listener)

    def combine(self, listeners: Mapping[str, Findings]) -> Findings:
        from analysis_hooks.hooks.steady_state.group import combine

        return combine(listeners)
