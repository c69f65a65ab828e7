"""Tells a recording's format from its content, and reads it."""

import re
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import mne

from experiments.recordings import channels, markers
from experiments.recordings.formats import (
    boards,
    brainvision,
    edf,
    eeglab,
    emotiv,
    fif,
    muse,
    openbci,
    xdf,
)
from experiments.recordings.recording import ReadOptions, Recording
from protocols.reading.tables import Table, read_table
from stimuli_gen.refusal import Refusal

Reader = Callable[[Path, ReadOptions], Recording]

_FIF = rb"\0\0\0\x64\0\0\0\x1f"
_READ_BY_MNE: list[tuple[bytes, str, Reader]] = [
    (rb"0[ \0]{7}", "EDF", edf.read),
    (rb"\xffBIOSEMI", "BDF", edf.read),
    (_FIF, "FIF", fif.read),
    (rb"MATLAB \d", "EEGLAB", eeglab.read),
    (rb"(\xef\xbb\xbf)?Brain ?Vision[ \w-]* Header File", "BrainVision", brainvision.read),
]
_TEXT_EXPORTS = (openbci, emotiv, muse, boards)
_OPENED_BY = {".eeg": ".vhdr", ".dat": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_FORMATS = (
    "tonebooth reads XDF, EDF, BDF, BrainVision (.vhdr), FIF, EEGLAB (.set), "
    "and the text files of Emotiv, OpenBCI, BrainFlow and muse-lsl."
)


def read_recording(path: Path, options: ReadOptions | None = None) -> Recording:
    options, path = options or ReadOptions(), main_file(path)
    with mne.use_log_level("error"):
        recording = _recognise(path)(path, options)
        _finish(recording, options)
    return recording


def main_file(path: Path) -> Path:
    """The header, if `path` is one of its companions."""
    suffix = _OPENED_BY.get(path.suffix.lower())
    if not (suffix and path.is_file()):
        return path
    headers = map(path.with_suffix, (suffix, suffix.upper()))
    return next(filter(Path.is_file, headers), path)


def _recognise(path: Path) -> Reader:
    try:
        with fif.unpacked(path) as file:
            start = file.read(256)
    except (OSError, EOFError, zlib.error) as error:
        cause = "it is a folder" if path.is_dir() else getattr(error, "strerror", None) or error
        raise Refusal(f"{path}: can't be read ({cause}). Name the recording's file.") from None
    if not start:
        raise Refusal(f"{path}: the file is empty. Copy it again from where it was made.")
    if fif.is_gzipped(path) and not re.match(_FIF, start):
        raise Refusal(f"{path}: compressed with gzip. Unpack it, and name the file inside.")
    if start.startswith(b"XDF:"):
        return xdf.read
    for signature, name, reader in _READ_BY_MNE:
        if re.match(signature, start):
            return partial(_read_by_mne, name, reader)
    if path.suffix.lower() in (".eeg", ".vmrk", ".fdt"):
        header = path.with_suffix(_OPENED_BY[path.suffix.lower()]).name
        raise Refusal(f"{path}: no recording by itself. Put its header, {header}, beside it.")
    return _read_text


def _read_by_mne(name: str, reader: Reader, path: Path, options: ReadOptions) -> Recording:
    try:
        recording = reader(path, options)
        recording.raw.get_data(start=recording.raw.n_times - 1)
    except (Refusal, MemoryError):
        raise
    except Exception as error:  # MNE's readers meet damage with errors of every type
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise Refusal(
            f"{path}: can't be read as {name}, so it may be cut off or damaged ({cause}). "
            "Copy or export it again."
        ) from error
    return recording


def _read_text(path: Path, options: ReadOptions) -> Recording:
    try:
        table = read_table(path)
    except Refusal as refusal:
        if b"\0" not in path.read_bytes()[:4096]:
            raise
        raise Refusal(f"{path}: not a recording in a known format. {_FORMATS}") from refusal
    export = next((export for export in _TEXT_EXPORTS if export.recognises(table)), None)
    if export is None:
        raise Refusal(f"{path}: {_what_else(table)}")
    notes = []
    if table.is_cut_off:
        notes.append(options.accept_cut(path, "it ends in the middle of its last row"))
        table = table.without_last_line()
    recording = export.read(table, options)
    recording.notes[:0] = notes
    return recording


def _what_else(table: Table) -> str:
    if table.find("marker_value") and table.find("latency"):
        return (
            "not a recording, but EmotivPRO's list of markers. "
            "Import the recording: this file is then read too, if it lies beside it."
        )
    if table.find("psychopyVersion") or any(".thisRepN" in name for name in table.columns):
        return (
            "not a continuous recording, but PsychoPy's table of trials. "
            "For paired comparisons, use `tonebooth scale`."
        )
    return f"not a recording in a known format. {_FORMATS}"


def _finish(recording: Recording, options: ReadOptions) -> None:
    path, raw = recording.files[0], recording.raw
    if options.rate_hz and abs(options.rate_hz / raw.info["sfreq"] - 1) > 1e-6:
        raise Refusal(f"{path}: states its rate, {raw.info['sfreq']:g} Hz. Leave --rate out.")
    if raw.n_times < 2:
        raise Refusal(f"{path}: holds no stretch of samples. Was the recording started?")
    channels.label(path, raw, options)
    recording.notes += channels.place(raw, options.montage) + channels.doubt_amplitude(raw)
    mask = 0xFFFF if recording.format == "BDF" else -1  # BioSemi's higher bits are its own status
    events = recording.events
    triggers = markers.from_triggers(raw, events[events["trial_type"] == markers.GAP], mask=mask)
    recording.events = markers.joined([events, triggers])
