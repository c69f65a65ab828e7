"""Carries a stream's stamps from its sender's clock to the recorder's."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter
from scipy.stats import siegelslopes

ClockOffsets = Sequence[tuple[float, float, int]]  # sender's time, offset, samples recorded before

_RESET_S = 0.02  # far more than clocks drift between two measurements
_OFFSETS_PER_LINE = 60


def to_local(stamps: np.ndarray, offsets: ClockOffsets) -> np.ndarray:
    """`stamps` plus the fitted offset. Each stretch between resets of the clock is fitted alone."""
    table = np.array(offsets, float).reshape(-1, 3)
    table = table[np.isfinite(table).all(axis=1)]
    local = np.nan_to_num(stamps, posinf=0, neginf=0)
    if not len(table):
        return local
    steady = median_filter(table[:, 1], 3, mode="nearest")
    resets = np.flatnonzero(np.abs(np.diff(steady)) > _RESET_S) + 1
    epochs, starts = [0], [0]
    for reset in resets:
        row = _reset_row(local, table[:, 2].astype(int), reset, starts[-1])
        if row is not None:  # if the stamps didn't jump too, these were bad measurements
            epochs.append(reset)
            starts.append(row)
    for epoch, (start, stop) in zip(
        np.split(table, epochs[1:]), pairwise([*starts, len(local)]), strict=True
    ):
        local[start:stop] += _offset_at(local[start:stop], epoch[:, 0], epoch[:, 1])
    return local


def _reset_row(stamps: np.ndarray, before: np.ndarray, reset: int, earliest: int) -> int | None:
    """The first sample on the new clock: the largest jump near the offsets that show the reset."""
    start = max(earliest, before[reset - 2] - 1 if reset > 1 else 0)
    stop = before[reset + 1] + 1 if reset + 1 < len(before) else len(stamps)
    steps = np.diff(stamps[start:stop])
    if not len(steps):
        return None
    jumps = np.abs(steps - np.median(steps))
    return start + 1 + int(jumps.argmax()) if jumps.max() > _RESET_S / 2 else None


def _offset_at(stamps: np.ndarray, times: np.ndarray, values: np.ndarray) -> np.ndarray | float:
    """Robust lines through two minutes of offsets each, joined, so that drift may change."""
    times, first = np.unique(times, return_index=True)
    values = values[first]
    if len(times) < 5:
        return float(np.median(values))
    groups = np.array_split(np.arange(len(times)), max(1, len(times) // _OFFSETS_PER_LINE))
    knots = []
    for number, group in enumerate(groups):
        middle = times[group].mean()
        slope, level = siegelslopes(values[group], times[group] - middle)
        # The first and the last line also serve the samples beyond the measurements.
        reach = [times[0] - 60] * (number == 0) + [middle]
        reach += [times[-1] + 60] * (number == len(groups) - 1)
        knots += [(time, level + slope * (time - middle)) for time in reach]
    return np.interp(stamps, *np.transpose(knots))


def stamps_stepped(local: np.ndarray, offsets: ClockOffsets, row: int, shift_s: float) -> bool:
    """Did the stamps jump by `shift_s` at `row`, while the samples kept arriving as before?

    Each offset also dates the samples just before it by the recorder's own steady clock.
    """
    table = np.array(offsets, float).reshape(-1, 3)
    table = table[np.diff(table[:, 2], prepend=0) > 0]
    latest = table[:, 2].astype(int) - 1
    lags_s = table[:, 0] + table[:, 1] - local[latest]
    before, after = lags_s[latest < row][-3:], lags_s[latest >= row][:3]
    if not len(before) or not len(after):
        return False
    return bool(abs(before.min() - after.min() - shift_s) < abs(shift_s) / 2)
