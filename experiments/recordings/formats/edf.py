"""EDF and BDF, with the checks that MNE's reader leaves out."""

import io
import re
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from experiments.recordings import channels, markers
from experiments.recordings.formats import emotiv
from experiments.recordings.recording import ReadOptions, Recording, unknown_unit
from experiments.recordings.streams.channels import VOLTAGES, type_from_name, volts_per
from stimuli_gen.refusal import Refusal

_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_MNE_SCALES = {"uV": 1e-6, "µV": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}  # it takes the rest for volts


@dataclass(frozen=True)
class _Header:
    kind: str  # "EDF" or "BDF"
    may_have_gaps: bool
    n_records: int  # -1 if the recorder never said
    record_s: float
    labels: list[str]
    units: list[str]
    signal_bytes: list[int]  # in one record

    @property
    def size(self) -> int:
        return 256 * (len(self.labels) + 1)


def read(path: Path, options: ReadOptions) -> Recording:
    header = _read_header(path)
    signals = [n for n, label in enumerate(header.labels) if label not in _ANNOTATIONS]
    if not signals:
        raise Refusal(f"{path}: holds annotations but no signal. Choose the recording itself.")
    n_records, rest = divmod(path.stat().st_size - header.size, sum(header.signal_bytes))
    if n_records < 1:
        raise Refusal(f"{path}: cut off before its first samples. Copy it again.")
    notes = []
    if n_records < header.n_records or (rest and header.n_records < 0):
        stated = f" of {header.n_records * header.record_s:g} s" if header.n_records > 0 else ""
        notes.append(
            options.accept_cut(path, f"it ends after {n_records * header.record_s:g} s{stated}")
        )
    if header.may_have_gaps:
        _check_continuous(path, header, n_records)
    has_mixed_rates = len({header.signal_bytes[n] for n in signals}) > 1
    raw = _open(path, header.kind, preload=has_mixed_rates)
    raw.rename_channels(lambda name: name.replace("\0", "").strip())  # as Emotiv pads them
    if has_mixed_rates:
        notes.append(f"Slower channels were resampled to {raw.info['sfreq']:g} Hz.")
    stated_as = {
        name: (header.labels[n], header.units[n])
        for name, n in zip(raw.ch_names, signals, strict=True)
    }
    _mend_units(path, raw, stated_as, options)
    recording = Recording(header.kind, raw, markers.from_annotations(raw), [path], notes)
    emotiv.add_marker_file(recording)
    return recording


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        fixed = file.read(256).decode("latin-1")
        count = int(fixed[252:256].strip("\0 ") or 0)
        rest = file.read(256 * count).decode("latin-1")
    if len(fixed + rest) < 256 * (count + 1):
        raise Refusal(f"{path}: cut off within its header. Copy it again.")

    def fields(offset: int, width: int) -> list[str]:
        start = offset * count
        return [rest[start + n * width :][:width].strip("\0 ") for n in range(count)]

    kind, sample_bytes = ("BDF", 3) if fixed[0] == "\xff" else ("EDF", 2)
    n_records, record_s = (float(fixed[n : n + 8].strip("\0 ")) for n in (236, 244))
    sizes = [int(text) * sample_bytes for text in fields(216, 8)]
    may_have_gaps = fixed[195:197] == "+D"
    return _Header(
        kind, may_have_gaps, int(n_records), record_s, fields(0, 16), fields(96, 8), sizes
    )


def _check_continuous(path: Path, header: _Header, n_records: int) -> None:
    """In EDF+D each record says when it starts, which MNE ignores."""
    first = next((n for n, label in enumerate(header.labels) if label in _ANNOTATIONS), None)
    if first is None:
        return
    starts_s = []
    with path.open("rb") as file:
        for record in range(n_records):
            file.seek(
                header.size + record * sum(header.signal_bytes) + sum(header.signal_bytes[:first])
            )
            starts_s.append(float(file.read(32).partition(b"\x14")[0]))
    pauses_s = np.diff(starts_s) - header.record_s
    if len(at := np.flatnonzero(np.abs(pauses_s) > 1e-3)):
        raise Refusal(
            f"{path}: not a continuous recording: it pauses for {pauses_s[at[0]]:g} s after "
            f"{(at[0] + 1) * header.record_s:g} s ({header.kind}+D). Split it into continuous "
            "files, as EDFbrowser can, and import those as runs."
        )


def _open(path: Path, kind: str, *, preload: bool) -> mne.io.BaseRaw:
    reader = mne.io.read_raw_bdf if kind == "BDF" else mne.io.read_raw_edf

    def attempt(encoding: str) -> mne.io.BaseRaw:
        if path.suffix.upper() == f".{kind}":
            return reader(path, preload=preload, encoding=encoding)
        content = io.BytesIO(path.read_bytes())  # MNE refuses a file by its name
        return reader(content, preload=True, encoding=encoding)

    try:
        return attempt("utf8")
    except Exception as error:  # MNE raises no narrower type for this
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        return attempt("latin1")


def _mend_units(
    path: Path, raw: mne.io.BaseRaw, stated_as: dict[str, tuple[str, str]], options: ReadOptions
) -> None:
    """MNE takes nearly every channel for EEG, and every unit that it doesn't know for volts."""
    kinds = {name: type_from_name(stated_as[name][0]) for name in channels.eeg_names(raw)}
    volts = {name: _MNE_SCALES.get(u) or volts_per(u) for name, (_, u) in stated_as.items()}
    eeg = [name for name, kind in kinds.items() if kind == "eeg"]
    has_unit = any(volts[name] for name in eeg)
    if eeg and not has_unit and not options.unit:
        raise unknown_unit(path)
    for name, kind in kinds.items():
        label, unit = stated_as[name]
        if kind in VOLTAGES and options.unit and (volts[name] or not has_unit):
            volts[name] = options.volts
        if kind == "stim" or re.match("(?i)counter|interpolated|marker", label):
            volts[name] = None  # Emotiv states µV for these too
        channels.rescale(raw, {name: (volts[name] or 1) / _MNE_SCALES.get(unit, 1)})
        if not volts[name]:
            channels.set_types(raw, {name: "stim" if kind == "stim" else "misc"})
            channels.drop_unit(raw, name)
