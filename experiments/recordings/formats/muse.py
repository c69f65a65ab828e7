"""The CSV files of muse-lsl and of the notebooks built on it."""

from contextlib import suppress

import numpy as np
import pandas as pd

from experiments.recordings.formats.text_export import Rows, assemble
from experiments.recordings.recording import ReadOptions, Recording, unknown_unit
from experiments.recordings.streams.channels import type_from_name
from protocols.reading.tables import Table, fold
from stimuli_gen.refusal import Refusal

_SITES = {"tp9": "TP9", "af7": "AF7", "af8": "AF8", "tp10": "TP10"}
_RATES_HZ = (256, 220)  # the second is the first Muse's
_MARKER_NAMES = ("marker", "stim")


def recognises(table: Table) -> bool:
    return bool(table.find("timestamps") or table.find("RAW_TP9"))


def read(table: Table, options: ReadOptions) -> Recording:
    if table.find("RAW_TP9"):
        raise _monitor_refusal(table)
    clock = table.column("timestamps")
    marked = [column for column in table.columns if fold(column).startswith(_MARKER_NAMES)]
    # `muselsl record_direct` writes pandas' row numbers under a blank name.
    signals = [table.column(c) for c in table.columns if c and c != clock and c not in marked]
    values = table.numbers([clock, *signals]).rename(columns=lambda c: _SITES.get(fold(c), c))
    stamps_s = values.pop(clock)
    is_muse = any(site in values for site in _SITES.values())
    types = {name: _type_of(name, is_muse) for name in values}
    if "eeg" in types.values() and not is_muse and not options.unit:
        raise unknown_unit(table.path)
    marks = {column: _markers(table, column) for column in marked}
    rate_hz = _rate_hz(stamps_s.dropna().to_numpy(), is_muse)
    rows = Rows("muse-lsl", values, types, rate_hz, stamps_s, markers=marks)
    if is_muse:
        rows.sidecar |= {"Manufacturer": "InteraXon", "EEGReference": "Fpz"}
    return assemble(table, rows, options)


def _type_of(name: str, is_muse: bool) -> str:
    if "aux" in name.lower():
        return "aux"
    is_motion_or_pulse = fold(name).startswith(("x", "y", "z", "ppg")) and len(name) < 5
    if is_motion_or_pulse or (is_muse and name not in _SITES.values()):
        return "misc"
    return type_from_name(name)


def _markers(table: Table, column: str) -> pd.Series:
    """Codes, or text where the marker stream sent that."""
    position, found = table.columns.index(column), dict[int, float | str]()
    for line, cells in table.rows():
        if (text := cells[position]) not in ("", "0"):
            found[line] = text
            with suppress(Refusal):
                found[line] = table.number(text.strip("[]"), line)
    return pd.Series(found, dtype=object)


def _rate_hz(stamps_s: np.ndarray, is_muse: bool) -> float | None:
    """The file states none, so go by the usual time between distant rows."""
    apart = min(len(stamps_s) // 4 + 1, 240)  # whole packets of 12 samples
    spans_s = stamps_s[apart:] - stamps_s[:-apart]
    if not len(spans_s) or not np.median(spans_s) > 0:
        return _RATES_HZ[0] if is_muse else None
    rate_hz = float(apart / np.median(spans_s))
    nearest_hz = min(_RATES_HZ, key=lambda known_hz: abs(known_hz - rate_hz))
    return nearest_hz if is_muse else round(rate_hz) or None


def _monitor_refusal(table: Table) -> Refusal:
    clock = table.cells[table.column("TimeStamp")]
    times = pd.to_datetime(clock, errors="coerce", format="ISO8601").dropna()
    span_s = (times.max() - times.min()).total_seconds() if len(times) else 0
    if span_s > 0 and (rate_hz := (len(times) - 1) / span_s) < 100:
        return Refusal(
            f"{table.path}: not a continuous recording. This Muse Monitor file has {rate_hz:.2g} "
            "rows a second, of band powers and single raw values; the headband samples at 256 Hz. "
            "Record with muse-lsl, BrainFlow or LabRecorder instead."
        )
    return Refusal(
        f"{table.path}: a Muse Monitor (Mind Monitor) file, which tonebooth doesn't read. "
        "Convert it to EDF, or record with muse-lsl, BrainFlow or LabRecorder."
    )
