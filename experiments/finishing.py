"""What follows sessions: the export and the hooks. A failure here is told, and harms no session."""

import sys
from collections.abc import Sequence
from pathlib import Path

from stimuli_gen.refusal import Refusal


def update_bids(data: Path) -> bool:
    from experiments.bids.export import export

    try:
        export(data, data / "bids")
    except Exception as error:
        _tell("The export", error, f"tonebooth export --data {data}")
        return False
    print(f"BIDS dataset: {data / 'bids'}")
    return True


def run_hooks(data: Path, task: str, plugins: Sequence[Path] = ()) -> bool:
    from analysis_hooks import analyze

    try:
        analysis = analyze(data / "bids", task=task, plugins=plugins, progress=True)
    except Exception as error:
        _tell("The analysis", error, f"tonebooth analyze {data / 'bids'}")
        return False
    print(*analysis.sentences, f"Report: {analysis.report}", sep="\n")
    return not analysis.failed


def _tell(what: str, error: Exception, command: str) -> None:
    cause = error if isinstance(error, Refusal) else f"{type(error).__name__}: {error}"
    print(f"{what} failed: {cause}\nThe sessions are safe. Try again: {command}", file=sys.stderr)
