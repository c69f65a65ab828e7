"""`tonebooth import`, and the options that say what a recording's file doesn't."""

import re
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stimuli_gen.refusal import Refusal

if TYPE_CHECKING:
    from experiments.recordings.recording import ReadOptions, Recording

app = typer.Typer()


def _reading(*names: str, **settings: Any) -> Any:
    return typer.Option(*names, rich_help_panel="What the file doesn't say", **settings)


Board = Annotated[str | None, _reading(metavar="NAME", help="A BrainFlow file's board, as cyton.")]
Rate = Annotated[float | None, _reading(metavar="HZ", help="The rate of a text or XDF file.")]
Unit = Annotated[str | None, _reading(metavar="uV|mV|V", help="The unit of the EEG's numbers.")]
Stream = Annotated[str | None, _reading(metavar="NAME", help="An XDF file's stream to take.")]
Channels = Annotated[
    str | None, _reading(metavar="A,B,...", help="A name for each EEG channel, in order.")
]
Types = Annotated[
    list[str] | None,
    _reading(
        "--type", metavar="CHANNEL=TYPE", help="eeg, eog, ecg, emg, misc, or stim (triggers)."
    ),
]
Montage = Annotated[
    str | None, _reading(metavar="NAME", help="MNE's name for a cap with other than 10-20 names.")
]
Salvage = Annotated[bool, typer.Option("--salvage", help="Take what is whole of a cut-off file.")]


def read_options(channels: str | None, types: list[str] | None, **others: Any) -> "ReadOptions":
    from experiments.recordings.recording import ReadOptions

    pairs = [pair.rpartition("=") for typed in types or [] for pair in typed.split(",")]
    if not all(name for name, _, _ in pairs):
        raise Refusal("--type needs a channel and its type, as in --type EXG1=eog.")
    names = re.split("[,;]" if re.search("[,;]", channels) else " +", channels) if channels else []
    return ReadOptions(
        channels=tuple(name.strip() for name in names),
        types={name.strip(): kind.strip().lower() for name, _, kind in pairs},
        **others,
    )


@app.command("import", rich_help_panel="Handle data")
def import_recordings(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Each becomes a run.")],
    subject: Annotated[str, typer.Option(metavar="ID", help="The listener.")],
    task: Annotated[str, typer.Option(metavar="NAME", help="What the listener did.")],
    out: Annotated[Path, typer.Option(metavar="BIDS_DIR", help="A new or existing dataset.")],
    session: Annotated[str, typer.Option(metavar="ID", help="The visit.")] = "01",
    fill_gaps: Annotated[
        bool, typer.Option("--fill-gaps", help="Bridge lost samples, to keep later times true.")
    ] = False,
    salvage: Salvage = False,
    board: Board = None,
    rate: Rate = None,
    unit: Unit = None,
    stream: Stream = None,
    channels: Channels = None,
    types: Types = None,
    montage: Montage = None,
    mains: Annotated[int | None, _reading(metavar="50|60", help="The mains frequency.")] = None,
    rig: Annotated[
        Path | None, _reading(metavar="FILE", help="A rig file, for its mains and bids keys.")
    ] = None,
) -> None:
    """Add recordings that another system made to a BIDS dataset."""
    from experiments.archive.bids.entities import Entities
    from experiments.archive.importing import import_files
    from experiments.rig.rig import load_rig
    from experiments.sessions.labels import check_label

    labels = {"--subject": subject, "--session": session, "--task": task}
    entities = Entities(*(check_label(text, option) for option, text in labels.items()))
    if mains not in (None, 50, 60):
        raise Refusal(f"--mains {mains} is no mains frequency. Give 50 or 60.")
    options = read_options(
        channels,
        types,
        board=board,
        rate_hz=rate,
        unit=unit,
        stream=stream,
        montage=montage,
        fill_gaps=fill_gaps,
        salvage=salvage,
    )
    room = load_rig(rig) if rig else None
    facts = room.bids if room else None
    mains_hz = mains or (room.mains if room else None)
    for recording, written in import_files(files, out, entities, options, mains_hz, facts):
        print(f"{recording.files[0]}: {_summary(recording)}\n  -> {written}", flush=True)
        for note in recording.notes:
            print(f"  Note: {note}", file=sys.stderr)


def _summary(recording: "Recording") -> str:
    raw = recording.raw
    kinds = ", ".join(f"{count} {kind}" for kind, count in Counter(raw.get_channel_types()).items())
    count = sum(not name.startswith("BAD_") for name in recording.events["trial_type"])
    return (
        f"{recording.format}, {round(raw.duration, 2):g} s at {raw.info['sfreq']:g} Hz, "
        f"channels: {kinds}; markers: {count}"
    )
