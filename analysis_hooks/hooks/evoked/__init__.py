"""Did the brain hear the sounds?"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from analysis_hooks.findings import Findings
from analysis_hooks.hooks.evoked.options import EvokedOptions
from protocols.plugins import register

if TYPE_CHECKING:
    from analysis_hooks.dataset import Listener


@register
class Evoked(EvokedOptions):
    """Averages the response to the sounds, and tests whether there is one."""

    name = "evoked"
    title = "Evoked response"

    def heading(self) -> str:
        return f"{self.title} to {', '.join(self.events)}" if self.events else self.title

    def analyze(self, listener: Listener) -> Findings:
        from analysis_hooks.hooks.evoked.analysis import analyze

        return analyze(self, listener)

    def combine(self, listeners: Mapping[str, Findings]) -> Findings | None:
        from analysis_hooks.validation.group import combine_results

        return combine_results(listeners, "The brain responded to the onsets")
