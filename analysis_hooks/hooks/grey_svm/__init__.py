"""Whether a sound was liked, from one electrode's band powers (Ito, Ito and Fukumi, 2018)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from analysis_hooks.findings import Findings
from analysis_hooks.hooks.grey_svm.options import GreySvmOptions
from protocols.plugins import register

if TYPE_CHECKING:
    from analysis_hooks.dataset import Listener


@register
class GreySvm(GreySvmOptions):
    """Predicts the category given to each sound from the grey association of band powers."""

    name = "grey_svm"
    title = "Liking from one channel"

    def analyze(self, listener: Listener) -> Findings:
        from analysis_hooks.hooks.grey_svm.analysis import analyze

        return analyze(self, listener)
