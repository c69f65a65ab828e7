"""Matches a recording to a session's runs, and stores a copy of it in the session."""

import hashlib
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np

from experiments.archive.attaching.attachments import (
    DESCRIPTION,
    Attachment,
    attachments,
    marks_bad,
)
from experiments.archive.attaching.judging import FEWEST_PAIRS, Fit, Misfit, Triggers
from experiments.archive.attaching.matching import ANY_CODE, Clock, Train
from experiments.recordings.reading import read_recording
from experiments.recordings.recording import ReadOptions, Recording
from experiments.sessions.appending import sync_folder
from experiments.sessions.control import Control
from experiments.sessions.session import Run, Session
from stimuli_gen.refusal import Refusal


def attach(folder: Path, file: Path, options: ReadOptions) -> tuple[dict[int, Fit], list[str]]:
    """Attach `file`, or refuse it. Returns how each run lies in it, and notes for the user."""
    Session.open(folder)
    with Control(folder.resolve()).hold():
        session = Session.open(folder)
        recording = read_recording(file, options)
        fits, reasons = _fit_runs(session, _triggers(file, recording), file)
        _check_is_new(session, fits, file)
        _store(session, recording, options, fits)
    notes = list(recording.notes)
    for run in session.runs:
        if run.number in fits and run.recording:
            notes.append(
                f"Run {run.number} has EEG of its own. The export now holds the attached "
                f"recording instead; {run.recording.name} stays in the session."
            )
        elif run.number in reasons:
            notes.append(f"Run {run.number} was not found in this file: {reasons[run.number]}.")
    return fits, notes


def _sounds(run: Run) -> Train:
    sounds = sorted((r["time"], r["trigger"]) for r in run.records if r["event"] == "sound")
    times_s, codes = np.array(sounds, float).reshape(-1, 2).T
    return Train(times_s, codes.astype(int))


def _triggers(file: Path, recording: Recording) -> Triggers:
    events = recording.events[~marks_bad(recording)].sort_values("onset")
    if len(events) < FEWEST_PAIRS:
        raise Refusal(
            f"{file} has {len(events)} triggers or markers, too few to match. If the pulses are "
            "on an ordinary channel, name it with --type CHANNEL=stim."
        )
    codes = events["value"].fillna(ANY_CODE).to_numpy(int)
    train = Train(events["onset"].to_numpy(float), codes)
    return Triggers(train, recording.raw.duration, 1 / recording.raw.info["sfreq"])


def _fit_runs(
    session: Session, triggers: Triggers, file: Path
) -> tuple[dict[int, Fit], dict[int, str]]:
    """The runs that lie in the recording, and why each of the others doesn't."""
    runs = {run.number: run for run in session.runs if len(_sounds(run))}
    if not runs:
        raise Refusal(f"{session.folder} has played no sound, so there is nothing to match.")
    verdicts = {number: triggers.fit(_sounds(run)) for number, run in runs.items()}
    fits: dict[int, Fit] = {}
    for number in sorted(verdicts, key=lambda number: -verdicts[number].matched):
        verdict = verdicts[number]
        if fits and not (isinstance(verdict, Fit) and _is_in_turn(number, verdict, fits)):
            # Too short or too regular to be found alone: the wall clock tells where to look.
            anchor = min(fits, key=lambda other: abs(other - number))
            near = _by_wall_clock(runs[number], runs[anchor], fits[anchor])
            verdict = triggers.fit(_sounds(runs[number]), near)
        if isinstance(verdict, Fit) and _is_in_turn(number, verdict, fits):
            fits[number] = verdict
    best = max(verdicts.values(), key=lambda verdict: verdict.matched)
    # A few sounds may fit by chance in a file whose many triggers are another session's.
    if isinstance(best, Misfit) and sum(fit.matched for fit in fits.values()) < 20:
        raise Refusal(
            f"{file} does not match {session.info.name}: {best.reason}. "
            "Check that it is this listener's recording of this task."
        )
    reasons = {
        number: verdict.reason if isinstance(verdict, Misfit) else "it fits only out of turn"
        for number, verdict in verdicts.items()
        if number not in fits
    }
    return dict(sorted(fits.items())), reasons


def _span_s(fit: Fit) -> np.ndarray:
    return fit.clock(np.array([fit.first_s, fit.last_s]))


def _is_in_turn(number: int, fit: Fit, others: dict[int, Fit]) -> bool:
    start_s, end_s = _span_s(fit)
    return all(
        start_s > _span_s(other)[1] if number > its_number else end_s < _span_s(other)[0]
        for its_number, other in others.items()
    )


def _by_wall_clock(run: Run, anchor: Run, fit: Fit) -> Clock:
    """The LSL clock starts again with the computer, so only the wall clock spans two runs."""
    on_anchors_clock_s = anchor.start["time"] + (run.wall - anchor.wall).total_seconds()
    start_s = float(fit.clock(np.array([on_anchors_clock_s]))[0])
    return Clock((run.start["time"],), (start_s,), fit.clock.slope)


def _check_is_new(session: Session, fits: dict[int, Fit], file: Path) -> None:
    for folder, earlier in attachments(session).items():
        for number in fits.keys() & earlier.runs.keys():
            new, old = fits[number], earlier.runs[number]
            if new.first_s <= old.last_s and old.first_s <= new.last_s:
                raise Refusal(
                    f"{file}: the same sounds of run {number} are attached already, in "
                    f"{folder / earlier.file}. To use this file instead, first move {folder} out "
                    "of the session."
                )


def _store(
    session: Session, recording: Recording, options: ReadOptions, fits: dict[int, Fit]
) -> None:
    """The copy gets its name only when it is whole, and reads as the original does."""
    attached = session.folder / "attached"
    number = max((int(folder.name) for folder in attachments(session)), default=0) + 1
    with tempfile.TemporaryDirectory(dir=session.folder.parent, prefix=".attaching-") as scratch:
        draft = Path(scratch, "copy")
        draft.mkdir()
        for source in recording.files:
            shutil.copyfile(source, draft / source.name)
            if _sha256(source) != _sha256(draft / source.name):
                raise Refusal(f"{source} changed while it was copied. Stop the recording first.")
        main = draft / recording.files[0].name
        read_recording(main, options)
        attachment = Attachment(file=main.name, sha256=_sha256(main), options=options, runs=fits)
        (draft / DESCRIPTION).write_text(attachment.model_dump_json(indent=2), encoding="utf-8")
        for path in draft.iterdir():
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        attached.mkdir(exist_ok=True)
        draft.rename(attached / f"{number:02d}")
        sync_folder(attached)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
