"""What a rig's headphones make of the samples that they are sent."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stimuli_gen.sound import Samples

_MAX_SWING_DB = 1.0

Response = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Calibration:
    """Each field holds the left ear's value, then the right's."""

    full_scale_db: tuple[float, float]  # dB SPL of a 1 kHz sine of peak 1.0
    response: tuple[Response, Response] = ((), ())  # (Hz, dB louder than at 1 kHz); () if flat

    @property
    def ears_alike(self) -> bool:
        return len(set(zip(self.full_scale_db, self.response, strict=True))) == 1

    def response_db(self, ear: int, frequencies_hz: ArrayLike) -> Samples:
        """Smooth in log frequency through the measured points, and level beyond the outer ones."""
        wanted_hz = np.asarray(frequencies_hz, dtype=float)
        points = sorted(({1000.0: 0.0} | dict(self.response[ear])).items())
        known_hz, known_db = np.array(points).T
        if len(points) == 1:
            return np.full(wanted_hz.shape, known_db[0])
        from scipy import interpolate  # slow to import, and often not needed

        known, wanted = np.log(known_hz), np.log(np.clip(wanted_hz, known_hz[0], known_hz[-1]))
        # A spline finds the top of a resonance between two points, but can swing wildly where they
        # are unevenly spaced. So it is held near a curve that never overshoots.
        spline_db = interpolate.CubicSpline(known, known_db, bc_type="natural")(wanted)
        tame_db = interpolate.PchipInterpolator(known, known_db)(wanted)
        return np.clip(spline_db, tame_db - _MAX_SWING_DB, tame_db + _MAX_SWING_DB)
