"""Reads a run as the unbroken stretches between its gaps, so that no filter crosses one."""

from dataclasses import dataclass

import mne
import numpy as np

from analysis_hooks.dataset import Run

# Lost samples, and the joins that MNE and EEGLAB mark when recordings are put together.
_BREAKS = ("bad_gap", "bad_acq_skip", "bad boundary", "edge", "boundary")
_SHORTEST_S = 0.5


@dataclass(frozen=True)
class Stretch:
    run: int
    start_s: float
    rate_hz: float
    data: np.ndarray  # (channel, sample) in V, T/m or T


def bad_spans(run: Run, raw: mne.io.BaseRaw) -> list[tuple[float, float, bool]]:
    """Start, end and "is a break" of what the run's events or its recording mark as bad."""
    events = run.all_events
    durations = events["duration"].fillna(0) if "duration" in events else np.zeros(len(events))
    marks = raw.annotations
    spans = []
    for onset_s, duration_s, kind in [
        *zip(events["onset"], durations, events["trial_type"], strict=True),
        *zip(marks.onset - raw.first_time, marks.duration, marks.description, strict=True),
    ]:
        name = str(kind).lower()
        if name.startswith(("bad", *_BREAKS)) and np.isfinite(onset_s):
            spans.append((onset_s, onset_s + duration_s, name.startswith(_BREAKS)))
    return spans


def split(
    run: int, data: np.ndarray, rate_hz: float, breaks: list[tuple[float, float]]
) -> list[Stretch]:
    """What is left of `data` without its breaks, and without samples that are not numbers."""
    usable = np.isfinite(data).all(axis=0)
    for start_s, end_s in breaks:
        start = round(start_s * rate_hz)
        usable[max(start, 0) : max(round(end_s * rate_hz), start + 1, 0)] = False
    edges = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2)
    return [
        Stretch(run, start / rate_hz, rate_hz, data[:, start:stop])
        for start, stop in edges
        if stop - start >= _SHORTEST_S * rate_hz
    ]
