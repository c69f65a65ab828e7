"""Follows a session with the export and the hooks, whose failure is told and harms no session."""

import io
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.lab.request import Request
from protocols.protocol import read_analysis
from stimuli_gen.refusal import Refusal

if TYPE_CHECKING:
    from experiments.archive.exporting.export import Exported


def run_and_finish(request: Request, *, analysis: bool = True, plugins: Sequence[Path] = ()) -> int:
    """All of `tonebooth run`. Returns its exit status."""
    from experiments.lab.live import run_live
    from experiments.lab.terminal import Terminal

    was_terminal = sys.stdout.isatty()
    with Terminal() as terminal:
        session = run_live(request, terminal.check, terminal)
    if was_terminal and not sys.stdout.isatty():  # it was closed, and printing would now fail
        sys.stdout = sys.stderr = io.StringIO()
    print(f"{len(session.history.done)} trials are stored in {session.folder}")
    exported = update_bids(request.data)
    if not session.history.complete:
        print(
            f"The session is not complete. To go on:\n  tonebooth run {request.protocol} --rig "
            f"{request.rig} --subject {request.subject} --session {request.session} "
            f"--data {request.data} {'--simulated ' * request.simulated}--resume"
        )
        return 3
    if exported and analysis and read_analysis(session.folder / "protocol.yaml"):
        return 0 if run_hooks(request.data, session.info.task, request.subject, plugins) else 1
    return 0 if exported else 1


def update_bids(data: Path) -> bool:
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


def update_dataset(data: Path, out: Path) -> "Exported":
    """Export, and tell the user what came of it."""
    from experiments.archive.exporting.export import export

    result = export(data, out, on_start=lambda name: print(f"Exporting {name}", file=sys.stderr))
    for line in [*result.warnings, *result.problems]:
        print(line, file=sys.stderr)
    counts = {
        "updated": result.updated,
        "unchanged": result.unchanged,
        "NOT exported": result.problems,
    }
    summary = ", ".join(f"{len(names)} {state}" for state, names in counts.items() if names)
    print(f"{out}: sessions: {summary}.")
    return result
