"""Turns a sound card's sample count into time.

Each of the card's callbacks tells when a certain sample will leave it, with the jitter of that one
callback. A robust line through the recent ones is far steadier. After an under-run the samples go
on but later, so the line starts anew there.
"""

from collections import deque

import numpy as np

WINDOW_S = 3.0
MOST_PAIRS = 150
STEP_S = 0.001  # a lasting shift of this much is a step, not jitter
STEP_PAIRS = 4
PROMPT = 0.25  # a callback can be late but not early, so the line runs through the prompter ones


class CardClock:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        # Pairs of a sample count and its lag: the time minus what the nominal rate would give.
        self._stretches: deque[deque[tuple[float, float]]] = deque([deque()], maxlen=4)
        self.steps: deque[float] = deque(maxlen=64)  # the sample counts at which time jumped

    def add(self, count: float, time: float) -> None:
        pairs = self._stretches[-1]
        pairs.append((count, time - count / self._rate_hz))
        while count - pairs[0][0] > WINDOW_S * self._rate_hz and len(pairs) > 4 * STEP_PAIRS:
            pairs.popleft()
        if len(pairs) < 2 * STEP_PAIRS:
            return
        lags = [pairs[index][1] for index in range(-min(len(pairs), 5 * STEP_PAIRS), 0)]
        before, after = np.median(lags[:-STEP_PAIRS]), np.array(lags[-STEP_PAIRS:])
        # Callbacks that are catching up after a stall are all late, but by less and less.
        shift = np.abs(after - before).min()
        if shift > STEP_S and np.ptp(after) < shift:
            stepped = [pairs.pop() for _ in range(STEP_PAIRS)][::-1]
            self._stretches.append(deque(stepped))
            self.steps.append(stepped[0][0])

    def time_of(self, sample: float) -> float:
        """When the sample with this count leaves the card."""
        begun = [pairs for pairs in self._stretches if pairs[0][0] <= sample]
        pairs = np.array(begun[-1] if begun else self._stretches[0])
        counts, lags = pairs[:: len(pairs) // MOST_PAIRS + 1].T
        slope = 0.0
        if counts[-1] - counts[0] > self._rate_hz:  # over less than a second, drift is all noise
            half = len(counts) // 2
            slope = np.median((lags[-half:] - lags[:half]) / (counts[-half:] - counts[:half]))
        return float(np.quantile(lags - slope * (counts - sample), PROMPT)) + sample / self._rate_hz
