"""Samples and their rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.floating]


@dataclass(frozen=True, eq=False)
class Sound:
    """`samples` has shape (n,), or (n, 2) for left and right. Full scale is ±1."""

    samples: Samples
    rate_hz: int

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz


def along_time(curve: Samples, samples: Samples) -> Samples:
    """`curve`, shaped to multiply mono or stereo samples."""
    return curve if samples.ndim == 1 else curve[:, None]
