"""Predicts a sound's level or frequency from covariances (Trevisi and Ruiz Rivera)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from analysis_hooks.findings import Findings
from analysis_hooks.hooks.riemann_regression.options import RiemannRegressionOptions
from protocols.plugins import register

if TYPE_CHECKING:
    from analysis_hooks.dataset import Listener


@register
class RiemannRegression(RiemannRegressionOptions):
    """Predicts a number that was varied, by ridge regression in the covariances' tangent space."""

    name = "riemann_regression"
    title = "A property of the sound from brain activity"

    def heading(self) -> str:
        return f"The sound's {self.target} from brain activity"

    def analyze(self, listener: Listener) -> Findings:
        from analysis_hooks.hooks.riemann_regression.analysis import predict_targets

        return predict_targets(listener, self)

    def combine(self, listeners: Mapping[str, Findings]) -> Findings | None:
        from analysis_hooks.hooks.riemann_regression.across_listeners import add_transfer

        group = super().combine(listeners)
        return group and add_transfer(group, listeners, self)
