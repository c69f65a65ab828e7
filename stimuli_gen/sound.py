"""A sound is an array of shape (n,), or (n, 2) for left and right. Full scale is ±1."""

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.floating]


def along_time(curve: Samples, samples: Samples) -> Samples:
    """`curve`, shaped to multiply mono or stereo samples."""
    return curve if samples.ndim == 1 else curve[:, None]
