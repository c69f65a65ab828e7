"""Gains by frequency, and sounds passed through them or through an impulse response."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from stimuli_gen.sound import Samples

Response = Callable[[Samples], NDArray]  # complex gains at n frequencies: (n,), or (n, 2) by ear

_EDGE_HZ = 1e-6  # so that rounding can't move a component across a band's edge


def within(frequencies_hz: Samples, band_hz: tuple[float, float]) -> NDArray[np.bool_]:
    return (frequencies_hz >= band_hz[0] - _EDGE_HZ) & (frequencies_hz <= band_hz[1] + _EDGE_HZ)


def outside(frequencies_hz: Samples, band_hz: tuple[float, float]) -> NDArray[np.bool_]:
    """As with `within`, the edges pass."""
    return (frequencies_hz <= band_hz[0] + _EDGE_HZ) | (frequencies_hz >= band_hz[1] - _EDGE_HZ)


def ripple(
    frequencies_hz: Samples, *, delay_s: float, gain: float, iterations: int, add_same: bool
) -> NDArray[np.complexfloating]:
    """Yost's (1996) two networks of delay and add, scaled to leave white noise at its level."""

    def network(turns: Samples) -> NDArray[np.complexfloating]:
        copy = gain * np.exp(-2j * np.pi * turns)
        return (1 + copy) ** iterations if add_same else np.polyval(np.ones(iterations + 1), copy)

    one_period = network(np.arange(2 * iterations + 2) / (2 * iterations + 2))
    return network(frequencies_hz * delay_s) / np.sqrt(np.mean(np.abs(one_period) ** 2))


def through(samples: Samples, rate_hz: int, response: Response, *, padding: int) -> Samples:
    """At the same length. With no `padding` the sound is taken as one period of an endless one."""
    size = fft.next_fast_len(len(samples) + padding, real=True) if padding else len(samples)
    spectrum = _product(fft.rfft(samples, size, axis=0), response(fft.rfftfreq(size, 1 / rate_hz)))
    return fft.irfft(spectrum, size, axis=0)[: len(samples)]


def convolved(samples: Samples, impulse: Samples) -> Samples:
    """With the whole tail. Either may be stereo; if both are, each ear keeps to itself."""
    count = len(samples) + len(impulse) - 1
    size = fft.next_fast_len(count, real=True)
    spectrum = _product(fft.rfft(samples, size, axis=0), fft.rfft(impulse, size, axis=0))
    return fft.irfft(spectrum, size, axis=0)[:count]


def _product(first: NDArray, second: NDArray) -> NDArray:
    return (first.T * second.T).T
