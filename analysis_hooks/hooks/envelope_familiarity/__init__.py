"""Whether a melody was known, from how EEG follows its envelope (Kumagai et al., 2017)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from analysis_hooks.findings import Findings
from analysis_hooks.hooks.envelope_familiarity.options import EnvelopeFamiliarityOptions
from protocols.plugins import register

if TYPE_CHECKING:
    from analysis_hooks.dataset import Listener


@register
class EnvelopeFamiliarity(EnvelopeFamiliarityOptions):
    """Predicts the category given to each piece from EEG's correlation with its envelope."""

    name = "envelope_familiarity"
    title = "Familiarity from envelope tracking"

    def analyze(self, listener: Listener) -> Findings:
        from analysis_hooks.hooks.envelope_familiarity.analysis import analyze

        return analyze(self, listener)
