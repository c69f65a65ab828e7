"""A recorded stream as an MNE recording on an even grid, read from its XDF file on demand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import mne
import numpy as np

from experiments.recordings.clocks.timeline import Timeline
from experiments.recordings.streams.xdf_reader import Stream


@dataclass(frozen=True)
class Connection:
    """What one connection to the amplifier delivered. A reconnection begins another."""

    stream: Stream
    timeline: Timeline
    first_place: int  # on the grid that all connections share


class Grid:
    """Connections laid end to end, with straight lines across the gaps in and between them."""

    def __init__(self, fitted: Sequence[tuple[Stream, Timeline]]) -> None:
        self.connections: list[Connection] = []
        self._spans: list[tuple[int, int]] = []  # the samples of each that no earlier one has
        self.length = 0
        for stream, timeline in fitted:
            start = round(float(self.place(timeline.knot_times_s[:1])[0])) if self.length else 0
            new = int(np.searchsorted(timeline.places, self.length - start))
            if new < len(timeline.places):
                self.connections.append(Connection(stream, timeline, start))
                self._spans.append((new, len(timeline.places)))
                self.length = start + int(timeline.places[-1]) + 1

    def __deepcopy__(self, memo: dict[int, Any]) -> "Grid":
        return self  # it never changes, and MNE copies a recording often

    def place(self, times_s: np.ndarray) -> np.ndarray:
        places = np.zeros(len(times_s))
        for number, connection in enumerate(self.connections):
            own = (times_s >= connection.timeline.knot_times_s[0]) | (number == 0)
            places[own] = connection.first_place + connection.timeline.place(times_s[own])
        return places

    @cached_property
    def _places(self) -> np.ndarray:
        return np.concatenate(
            [
                connection.first_place + connection.timeline.places[start:stop]
                for connection, (start, stop) in zip(self.connections, self._spans, strict=True)
            ]
        )

    def gaps(self) -> np.ndarray:
        """Each gap's first place and its length in samples."""
        lengths = np.diff(self._places) - 1
        at = np.flatnonzero(lengths)
        return np.column_stack([self._places[at] + 1, lengths[at]])

    def read(self, start: int, stop: int) -> np.ndarray:
        """Places `start` to `stop`, as (samples, channels)."""
        low = int(np.searchsorted(self._places, start, side="right")) - 1
        high = int(np.searchsorted(self._places, stop - 1)) + 1
        places, values = self._places[low:high], self.samples(low, high)
        if len(places) == stop - start and places[0] == start and places[-1] == stop - 1:
            return values
        position = np.interp(np.arange(start, stop), places, np.arange(len(places)))
        left = position.astype(int)
        filled, missing = values[left].astype(float), position > left
        right = values[left[missing] + 1]
        filled[missing] += (position - left)[missing, None] * (right - filled[missing])
        return filled

    def timeline(self) -> Timeline:
        """All connections as one, whose rows are those of `samples`."""
        parts = [connection.timeline for connection in self.connections]
        knots = [c.first_place + c.timeline.knot_places for c in self.connections]
        return replace(
            max(parts, key=lambda part: len(part.rows)),
            rows=np.arange(len(self._places)),
            places=self._places,
            knot_times_s=np.maximum.accumulate(np.concatenate([p.knot_times_s for p in parts])),
            knot_places=np.maximum.accumulate(np.concatenate(knots)),
            repeated=sum(part.repeated for part in parts),
            reordered=sum(part.reordered for part in parts),
            clock_steps_s=[step for part in parts for step in part.clock_steps_s],
        )

    def samples(self, low: int, high: int) -> np.ndarray:
        """Those that were recorded, counted without the gaps, as (samples, channels)."""
        parts = []
        for connection, (start, stop) in zip(self.connections, self._spans, strict=True):
            rows = connection.timeline.rows[start:stop][max(low, 0) : max(high, 0)]
            if len(rows):
                parts.append(connection.stream.read(rows.min(), rows.max() + 1)[rows - rows.min()])
            low, high = low - (stop - start), high - (stop - start)
        return np.concatenate(parts)


class FittedRaw(mne.io.BaseRaw):
    """`columns` are the stream's channels to keep; `scales` turn their numbers into SI units."""

    def __init__(
        self, grid: Grid, info: mne.Info, columns: Sequence[int], scales: Sequence[float]
    ) -> None:
        extras = {"grid": grid, "columns": np.array(columns), "scales": np.array(scales)}
        super().__init__(info, last_samps=[grid.length - 1], raw_extras=[extras], verbose="error")

    def _read_segment_file(
        self, data: np.ndarray, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any
    ) -> None:
        extras = self._raw_extras[fi]
        values = extras["grid"].read(int(start), int(stop))[:, extras["columns"][idx]]
        scaled = values.T * extras["scales"][idx, None]
        data[:] = scaled if mult is None else mult @ scaled
