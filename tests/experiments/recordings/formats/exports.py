"""Made-up recordings, laid out as each maker's software writes them."""

from dataclasses import dataclass

import numpy as np

EPOC = ["AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4"]
START_S = 1_700_000_000


@dataclass
class Signal:
    numbers: np.ndarray  # of the samples that arrived
    microvolts: np.ndarray  # (samples, channels)
    stamps_s: np.ndarray
    markers: np.ndarray

    def rows(self):
        return zip(self.numbers, self.microvolts, self.stamps_s, self.markers, strict=True)


def signal(n_channels, rate_hz, *, count=700, lost=(), seed=0):
    rng = np.random.default_rng(seed)
    numbers = np.setdiff1d(np.arange(count), lost).astype(int)
    microvolts = np.round(4200 + rng.normal(0, 20, (len(numbers), n_channels)), 2)
    markers = np.zeros(len(numbers), int)
    markers[rng.choice(len(numbers), 4, replace=False)] = [1, 2, 2, 40]
    return Signal(numbers, microvolts, START_S + numbers / rate_hz, markers)


def _text(*parts, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for part in parts for row in part)


def old_emotiv(signal, rate_hz=128):
    labels = f"COUNTER INTERPOLATED {' '.join(EPOC)} RAW_CQ GYROX MARKER TIME_STAMP_s TIME_STAMP_ms"
    title = ["title:x", f" sampling:{rate_hz}", f" labels:{labels}", " units:emotiv"]
    rows = (
        [n % 129, 0, *uv, 700, 2100, mark, *divmod(round((at_s - START_S) * 1000), 1000)]
        for n, uv, at_s, mark in signal.rows()
    )
    return _text([title], rows)


def emotiv_pro(signal):
    title = ["title:x", " headset type:EPOCX", " sampling rate:eeg_256;mot_64", " version:2.2", " "]
    header = ["Timestamp", "EEG.Counter", "EEG.Interpolated", *(f"EEG.{name}" for name in EPOC)]
    header += ["MarkerIndex", "MarkerValueInt", "CQ.AF3", "POW.AF3.Theta"]
    rows = (
        [f"{at_s:.6f}", n % 256, 0, *uv, 1 if mark else "", mark or "", 4, ""]
        for n, uv, at_s, mark in signal.rows()
    )
    return _text([title, header], rows)


def daisy_gui5(signal):
    title = ["%OpenBCI Raw EEG Data", "%Number of channels = 16", "%Sample Rate = 125 Hz"]
    header = ["Sample Index", *(f"EXG Channel {n}" for n in range(16)), "Other", "Other"]
    header += ["Timestamp", "Other", "Timestamp (Formatted)"]
    rows = (
        [2.0 * n % 256, *uv, 192.0, 0.0, f"{at_s / 1e9:.15f}E9", mark, "2023-11-14 22:13:20.000"]
        for n, uv, at_s, mark in signal.rows()
    )
    return _text([[line] for line in title], [header], rows, delimiter=", ")


def early_gui(signal, *, with_time=True):
    title = ["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz", "%First Column = SampleIndex"]
    rows = (
        [n % 256, *uv, 0.0, 0.1, 0.9, *[_time_of_day(at_s - START_S + 86399)] * with_time]
        for n, uv, at_s, _ in signal.rows()
    )
    return _text([[line] for line in title], rows, delimiter=", ")


def _time_of_day(at_s):
    minutes, seconds = divmod(round(at_s, 3) % 86400, 60)
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"


def cyton(signal):
    rows = ([n % 256, *uv, *[0] * 13, f"{at_s:.6f}", mark] for n, uv, at_s, mark in signal.rows())
    return _text(rows, delimiter="\t")


def muse(signal):
    header = ["timestamps", "TP9", "AF7", "AF8", "TP10", "Right AUX", "Marker0"]
    return _text([header], ([f"{at_s:.3f}", *uv, 1.5, mark] for _, uv, at_s, mark in signal.rows()))
