"""Can this listener's data be used?"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from analysis_hooks.findings import Findings
from analysis_hooks.hooks.quality.options import QualityOptions
from protocols.plugins import register

if TYPE_CHECKING:
    from analysis_hooks.dataset import Listener


@register
class Quality(QualityOptions):
    """Spectra, bad channels, dropped epochs, gaps, timing flags and missed answers."""

    name = "quality"
    title = "Data quality"

    def analyze(self, listener: Listener) -> Findings:
        from analysis_hooks.hooks.quality.analysis import analyze

        return analyze(self, listener)

    def combine(self, listeners: Mapping[str, Findings]) -> None:
        return None
