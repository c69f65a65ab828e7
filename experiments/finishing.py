"""What follows sessions: the export and the hooks. A failure here is told, and harms no session."""

import sys
from collections.abc import Sequence
from pathlib import Path

from stimuli_gen.refusal import Refusal


def update_bids(data: Path) -> bool:
    from experiments.cli.archive import update_dataset

    try:
        return not update_dataset(data, data / "bids").problems
    except Exception as error:
        _tell("The export", error, f"tonebooth export --data {data}")
        return False


def run_hooks(
    data: Path, task: str, subject: str | None = None, plugins: Sequence[Path] = ()
) -> bool:
    from analysis_hooks import analyze

    try:
        subjects = [subject] if subject else None
        analysis = analyze(
            data / "bids", task=task, subjects=subjects, plugins=plugins, progress=True
        )
    except Exception as error:
        _tell("The analysis", error, f"tonebooth analyze {data / 'bids'}")
        return False
    print(*analysis.notes, *analysis.sentences, f"Report: {analysis.report}", sep="\n")
    return not analysis.failed


def _tell(what: str, error: Exception, command: str) -> None:
    cause = error if isinstance(error, Refusal) else f"{type(error).__name__}: {error}"
    print(f"{what} failed: {cause}\nThe sessions are safe. Try again: {command}", file=sys.stderr)
