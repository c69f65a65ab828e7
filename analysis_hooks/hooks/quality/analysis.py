"""Runs every check on one listener."""

from analysis_hooks.dataset import Listener
from analysis_hooks.findings import Findings
from analysis_hooks.hooks.quality.options import QualityOptions
from analysis_hooks.hooks.quality.trials import check_answers, check_timing
from analysis_hooks.hooks.quality.verdict import Checked, verdict


def analyze(hook: QualityOptions, listener: Listener) -> Findings:
    checked = Checked()
    if any(run.recording for run in listener.runs):
        from analysis_hooks.hooks.quality.signals import check_signals  # brings in MNE

        check_signals(hook, listener, checked)
    check_answers(listener, checked)
    check_timing(listener, checked)
    return Findings(
        sentence=verdict(checked.problems, checked.values),
        values={"problems": list(map(str, checked.problems)), **checked.values},
        plots=checked.plots,
        tables=checked.tables,
        dropped=checked.dropped,
        notes=checked.notes,
    )
