"""XDF, as LabRecorder writes it: one stream's samples, and the markers of all the others."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.recordings import markers
from experiments.recordings.clocks.offsets import to_local
from experiments.recordings.layout import Layout, timeline_of
from experiments.recordings.recording import ReadOptions, Recording, unknown_unit
from experiments.recordings.streams.channels import (
    BRAIN_TYPES,
    MARKER_TYPES,
    VOLTAGES,
    kind_of,
    volts_per,
)
from experiments.recordings.streams.xdf_reader import Stream, read_xdf
from stimuli_gen.refusal import Refusal

_RATE_TOLERANCE = 1e-4
_OTHER_CLOCK_S = 60


def read(path: Path, options: ReadOptions) -> Recording:
    xdf = read_xdf(path)
    notes = [options.accept_cut(path, "it ends within a chunk")] if xdf.is_cut else []
    if xdf.damaged_at:
        notes.append(f"The file is damaged at byte {xdf.damaged_at[0]}, and samples were lost.")
    stream = _choose(path, xdf.streams, options.stream)
    names, kinds, scales = _channels(path, stream, options)
    layout = _lay_out(path, stream, options)
    raw = layout.raw(stream.read, names, kinds, scales)
    others = [other for other in xdf.streams if other is not stream and len(other.stamps)]
    if unused := [other.name for other in others if not _is_markers(other)]:
        notes.append(f"Other streams were left out: {', '.join(unused)}. --stream chooses one.")
    if layout.rate_hz != stream.nominal_hz and not options.rate_hz:
        notes.append(f"The rate is {layout.rate_hz:g} Hz, not the stated {stream.nominal_hz:g} Hz.")
    events = [layout.gaps()]
    for other in filter(_is_markers, others):
        found = _events(other, layout)
        outside_s = (found["onset"] - found["onset"].clip(0, raw.duration)).abs()
        if outside_s.min() > _OTHER_CLOCK_S:
            problem = (
                f'every marker of "{other.name}" is {outside_s.min():.0f} s or more outside the EEG'
            )
            if not options.salvage:
                raise Refusal(
                    f"{path}: {problem}, so the two may be on different clocks. "
                    "Add --salvage to import it without those markers."
                )
            notes.append(f"Markers were left out: {problem}.")
        else:
            events.append(found)
    maker = stream.header.findtext("desc/acquisition/manufacturer")
    sidecar: dict[str, object] = {"Manufacturer": maker} if maker else {}
    return Recording("XDF", raw, markers.joined(events), [path], notes + layout.notes(), sidecar)


def _is_markers(stream: Stream) -> bool:
    is_sparse = (
        stream.nominal_hz == 0 and len(stream.channels) == 1 and stream.type.lower() != "eeg"
    )
    return stream.is_text or is_sparse or stream.type.lower().startswith(MARKER_TYPES)


def _choose(path: Path, streams: list[Stream], wanted: str | None) -> Stream:
    signals = [stream for stream in streams if not _is_markers(stream) and len(stream.stamps) > 1]
    if not signals:
        raise Refusal(f"{path}: not a continuous recording: no stream in it has a sampled signal.")
    if wanted is None:
        found = [stream for stream in signals if stream.type.lower() in BRAIN_TYPES] or signals
    else:
        found = [s for number, s in enumerate(signals, 1) if wanted in (s.name, str(number))]
    if len(found) == 1:
        return found[0]
    listed = "".join(
        f"\n  {number}: {s.name} ({s.type}, {len(s.channels)} channels, {len(s.stamps)} samples)"
        for number, s in enumerate(signals, 1)
    )
    fault = "several streams could be the EEG" if found else f'no signal is named "{wanted}"'
    raise Refusal(f"{path}: {fault}. Give --stream one of these names or numbers:{listed}")


def _channels(
    path: Path, stream: Stream, options: ReadOptions
) -> tuple[list[str], list[str], list[float]]:
    names, kinds, scales = [], [], []
    has_unit = any(volts_per(c.unit) for c in stream.channels if kind_of(c, stream.type) == "eeg")
    for number, channel in enumerate(stream.channels, 1):
        kind = kind_of(channel, stream.type)
        volts = volts_per((options.unit if kind in VOLTAGES else None) or channel.unit)
        if kind == "eeg" and not (volts or has_unit):
            raise unknown_unit(path)
        if kind == "stim":
            volts = None
        elif kind not in VOLTAGES or not volts:
            kind = "aux" if volts else "misc"
        names.append(channel.label or f"Ch{number}")
        kinds.append(kind)
        scales.append(volts or 1.0)
    return names, kinds, scales


def _lay_out(path: Path, stream: Stream, options: ReadOptions) -> Layout:
    rate_hz = options.rate_hz or stream.nominal_hz
    if not rate_hz > 0:
        raise Refusal(f'{path}: "{stream.name}" states no sampling rate. Give it with --rate.')
    timeline = timeline_of(
        stream.stamps, stream.read, rate_hz, counter=stream.counter(), offsets=stream.clock_offsets
    )
    tolerance = _RATE_TOLERANCE + 0.005 * rate_hz / len(stream.stamps)  # 5 ms of jitter
    if abs(timeline.rate_hz / rate_hz - 1) > tolerance and not options.rate_hz:
        rate_hz = float(f"{timeline.rate_hz:.7g}")
    return Layout(path, timeline, rate_hz, options.fill_gaps)


def _events(stream: Stream, layout: Layout) -> pd.DataFrame:
    onsets_s = layout.onsets_of_times(to_local(stream.stamps, stream.clock_offsets))
    if stream.is_text:
        texts = [" ".join(sample) for sample in stream.texts]
        events = markers.table(onsets_s, texts, source=stream.name)
        if stream.nominal_hz > 0:  # sampled all the time, and blank between markers
            events = events[events["trial_type"].str.strip() != ""]
        return _unpacked(events) if stream.name == "tonebooth" else events
    values = stream.read()
    kept: Any = slice(None)
    if stream.nominal_hz > 0:  # a trigger line, sampled all the time
        kept = values.any(axis=1) & np.diff(values, axis=0, prepend=0).any(axis=1)
    codes = [" ".join(f"{value:.15g}" for value in sample) for sample in values[kept]]
    return markers.table(onsets_s[kept], codes, source=stream.name)


def _unpacked(events: pd.DataFrame) -> pd.DataFrame:
    """tonebooth's own markers are JSON objects."""
    try:
        fields = pd.DataFrame([json.loads(text) for text in events["trial_type"]])
        named = events.assign(trial_type=fields["event"])
    except (ValueError, KeyError, TypeError):
        return events
    known = fields.filter(["trial", "stimulus", "trigger"]).convert_dtypes()
    return named.assign(**known.rename(columns={"trigger": "value"}))
