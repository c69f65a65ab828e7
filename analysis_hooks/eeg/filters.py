"""Zero-phase filters for continuous data (channel, sample)."""

import mne
import numpy as np

_MAINS_HALF_WIDTH_HZ = 1.0


def band_pass(
    data: np.ndarray,
    rate_hz: float,
    low_hz: float | None,
    high_hz: float | None,
    *,
    design: str = "butterworth",
) -> np.ndarray:
    """Order 4 at each edge, so 8 for a band. An edge of None is left open."""
    shape = {"ftype": "ellip", "rp": 0.1, "rs": 40} if design == "elliptic" else {"ftype": "butter"}
    return _filter(data, rate_hz, low_hz, high_hz, {"order": 4, **shape})


def remove_mains(data: np.ndarray, rate_hz: float, mains_hz: float) -> np.ndarray:
    """A Butterworth band-stop of order 2 at each of `mains_lines`."""
    for line_hz in mains_lines(mains_hz, rate_hz):
        # MNE takes edges in falling order as a band-stop.
        edges = line_hz + _MAINS_HALF_WIDTH_HZ, line_hz - _MAINS_HALF_WIDTH_HZ
        data = _filter(data, rate_hz, *edges, {"order": 1, "ftype": "butter"})
    return data


def mains_lines(mains_hz: float, rate_hz: float) -> list[float]:
    """The mains frequency and its second harmonic, as far as the sampling rate holds them."""
    highest_hz = rate_hz / 2 - _MAINS_HALF_WIDTH_HZ
    return [hz for hz in (mains_hz, 2 * mains_hz) if _MAINS_HALF_WIDTH_HZ < hz < highest_hz]


def _filter(
    data: np.ndarray,
    rate_hz: float,
    low_hz: float | None,
    high_hz: float | None,
    design: dict[str, object],
) -> np.ndarray:
    if low_hz is None and high_hz is None:
        return data
    return mne.filter.filter_data(
        data,
        rate_hz,
        low_hz,
        high_hz,
        method="iir",
        iir_params=design | {"output": "sos"},
        verbose="error",
    )
