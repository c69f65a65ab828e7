"""Tells two kinds of event apart, in any recording."""

from __future__ import annotations

from typing import TYPE_CHECKING

from analysis_hooks.findings import Findings
from analysis_hooks.hooks.decode.options import DecodeOptions
from protocols.plugins import register

if TYPE_CHECKING:
    from analysis_hooks.dataset import Listener


@register
class Decode(DecodeOptions):
    """Tells two kinds of event apart by the covariances in chosen bands."""

    name = "decode"
    title = "Telling two kinds of event apart"

    def heading(self) -> str:
        return "Telling {} from {}".format(*self.events) if self.events else self.title

    def analyze(self, listener: Listener) -> Findings:
        from analysis_hooks.hooks.decode.analysis import tell_apart

        return tell_apart(listener, self)
