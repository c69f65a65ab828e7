"""Made-up files of other systems. A spike on the first channel marks each true onset."""

import struct

import edfio
import mne
import numpy as np

from experiments.recordings.streams.xdf_writer import XdfWriter

SPIKE_UV = 500
ONSETS_S = np.array([1.2, 2.88, 4.04, 6, 7.36, 9.2, 11.6, 12.6, 15.2, 17.6])
CODES = [1, 1, 1, 2, 1, 1, 1, 1, 2, 1]
NAMES = ["Cz", "Pz", "Fz"]


def microvolts(rate_hz=250, seconds=20, onsets_s=ONSETS_S):
    values = np.random.default_rng(0).normal(0, 10, (3, round(seconds * rate_hz)))
    values[0, np.rint(np.multiply(onsets_s, rate_hz)).astype(int)] = SPIKE_UV
    return values


def line(rate_hz=250, seconds=20, onsets_s=ONSETS_S, codes=CODES, width=2):
    values = np.zeros(round(seconds * rate_hz))
    for onset_s, code in zip(onsets_s, codes, strict=True):
        values[round(onset_s * rate_hz) :][:width] = code
    return values


def described(name, kind, count, rate_hz, value_format, channels=()):
    entries = "".join(
        "<channel>" + "".join(f"<{key}>{text}</{key}>" for key, text in c.items()) + "</channel>"
        for c in channels
    )
    return (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{count}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>{value_format}</channel_format>"
        f"<desc><channels>{entries}</channels></desc></info>"
    )


def electrodes(**more):
    return [{"label": name, "unit": "microvolts", **more} for name in NAMES]


def xdf(path, *streams, seconds=20):
    """Each stream is its header, its true times, its values, and what its clock is ahead by.

    As LabRecorder does, it writes what has arrived and measures the clocks every 5 s.
    """
    path.unlink(missing_ok=True)
    writer = XdfWriter(path, durable=False)
    numbers = [writer.add_stream(stream[0]) for stream in streams]
    for now_s in np.arange(0.0, seconds + 10, 5):
        for number, (_, times_s, values, ahead_s) in zip(numbers, streams, strict=True):
            due = np.flatnonzero((times_s >= now_s - 5) & (times_s < now_s))
            stamps_s = 1000 + times_s[due] + ahead_s(times_s[due])
            if isinstance(values, list):
                writer.add_texts(number, stamps_s, [values[index] for index in due])
            else:
                writer.add_samples(number, stamps_s, values[due])
            writer.add_clock_offset(number, local_s=1000 + now_s, offset_s=-float(ahead_s(now_s)))
        writer.add_boundary()
    writer.close()
    return path


def in_step(times_s):
    return 0 * times_s


def amplifier(values, channels=None, value_format="float32", kind="EEG", rate_hz=250):
    channels = electrodes() if channels is None else channels
    header = described("amp", kind, len(values), rate_hz, value_format, channels)
    dtype = {"float32": "f4", "int16": "i2"}[value_format]
    return header, np.arange(values.shape[1]) / rate_hz, values.T.astype(dtype), in_step


def marks(onsets_s=ONSETS_S, codes=CODES, ahead_s=in_step):
    header = described("marks", "Markers", 1, 0, "string")
    return header, np.asarray(onsets_s, float), [str(code) for code in codes], ahead_s


def edf(path, eeg, rate_hz, *others, **header):
    """`others` are a label, values, a rate and a unit. In BDF the unitless are stored as given."""
    is_bdf = path.suffix == ".bdf"
    signal, top = (edfio.BdfSignal, 1 << 23) if is_bdf else (edfio.EdfSignal, 1 << 15)
    rows = [*((name, row, rate_hz, "uV") for name, row in zip(NAMES, eeg, strict=False)), *others]
    signals = [
        signal(
            values,
            its_hz,
            label=label,
            physical_dimension=unit,
            physical_range=(-5000, 5000) if unit else (-top, top - 1),
        )
        for label, values, its_hz, unit in rows
    ]
    (edfio.Bdf if is_bdf else edfio.Edf)(signals, **header).write(path)
    return path


def raw(first_samp=0, eeg=None, triggers=None):
    eeg, triggers = microvolts() if eeg is None else eeg, line() if triggers is None else triggers
    info = mne.create_info([*NAMES, "STI 014"], 250, ["eeg"] * 3 + ["stim"])
    return mne.io.RawArray([*eeg / 1e6, triggers], info, first_samp=first_samp, verbose="error")


def brainvision(path, values, comment=""):
    """Three channels, whatever the file holds. `path` ends in .vhdr or .ahdr."""
    marker_file = path.with_suffix(path.suffix.replace("hdr", "mrk"))
    values.T.astype("<f4").tofile(path.with_suffix(".eeg"))
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={path.stem}.eeg\n"
    listed = "".join(f"Ch{n}={name},,1,µV\n" for n, name in enumerate(NAMES, 1))
    path.write_text(
        f"Brain Vision V-Amp Data Header File Version 1.0\n{common}MarkerFile={marker_file.name}\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=3\n"
        "SamplingInterval=4000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        f"[Channel Infos]\n{listed}[Comment]\n{comment}",
        encoding="utf-8",
    )
    listed = "".join(
        f"Mk{n}=Stimulus,S  {code},{round(onset_s * 250) + 1},1,0\n"
        for n, (onset_s, code) in enumerate(zip(ONSETS_S, CODES, strict=True), 1)
    )
    text = f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n{listed}"
    marker_file.write_text(text, encoding="utf-8")
    return path


def neuroscan(path, dtype, name=""):
    """With no count of samples in its header, in steps of 0.1 µV."""
    samples = np.rint(microvolts().T * 10).astype(dtype)
    header, start = bytearray(900 + 3 * 75), 900 + 3 * 75
    header[:11], header[121 : 121 + len(name)] = b"Version 3.0", name.encode()
    struct.pack_into("<H4xH", header, 370, 3, 250)
    struct.pack_into("<i", header, 886, start + samples.nbytes)
    for number, label in enumerate(NAMES):
        struct.pack_into("10s9x2f", header, 900 + 75 * number, label.encode(), 0, 0)
        struct.pack_into("<2f", header, 919 + 75 * number, number + 1, number**2)
        struct.pack_into("<f8xf", header, 959 + 75 * number, 204.8, 0.1)
    events = b"".join(
        struct.pack("<HBBl", code, 0, 0, start + (round(onset_s * 250) + 1) * samples[0].nbytes)
        for onset_s, code in zip(ONSETS_S, CODES, strict=True)
    )
    path.write_bytes(header + samples.tobytes() + struct.pack("<Bll", 1, len(events), 0) + events)
    return path


def curry(path):
    def listed(name, rows):
        body = "".join(f"{row}\n" for row in rows)
        return f"\n{name} START\n{name} END\n\n{name} START_LIST\n{body}{name} END_LIST\n"

    microvolts().T.astype("<f4").tofile(path)
    start = zip(
        ("Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec"),
        (2020, 1, 2, 3, 4, 5, 0),
        strict=True,
    )
    fields = {f"Start{unit}": value for unit, value in start} | {
        "FileVersion": 804,
        "NumSamples": 5000,
        "NumChannels": 3,
        "NumTrials": 1,
        "SampleFreqHz": 250,
        "SampleTimeUsec": 4000,
        "DataByteOrder": "INTEL",
        "AmplifierInfo": "",
    }
    path.with_suffix(".cdt.dpa").write_text(
        "".join(f"{key} = {value}\n" for key, value in fields.items())
        + "DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = 3\nDEVICE_PARAMETERS END\n"
        + listed("LABELS", NAMES)
        + listed("SENSORS", ["0 0 95", "0 70 60", "0 -65 62"])
        + listed("IMPEDANCE_VALUES", ["5 5 5"]),
        encoding="utf-8",
    )
    samples = np.rint(ONSETS_S * 250).astype(int)
    rows = [f"{n} 0 {code} -1 {n} {n} 0 0 0 0 0" for n, code in zip(samples, CODES, strict=True)]
    events = listed("NUMBER_LIST", rows) + listed("REMARK_LIST", [""] * len(rows))
    path.with_suffix(".cdt.cef").write_text(events, encoding="utf-8")
    return path


def ctf(folder, eeg=None, triggers=None):
    """EEG and a trigger port, in steps of 0.1 µV."""
    eeg, triggers = microvolts() if eeg is None else eeg, line() if triggers is None else triggers
    header = bytearray(1846)
    header[:7] = b"MEG42RS"
    struct.pack_into(">ih2xddh", header, 1288, len(triggers), 4, 250, len(triggers) / 250, 1)
    header += b"".join(name.encode().ljust(32, b"\0") for name in [*NAMES, "UPPT001"])
    for kind, gain in [(9, 1e7)] * 3 + [(11, 1)]:
        header += struct.pack(">h6x3d", kind, gain, 1, 1).ljust(1328, b"\0")
    folder.mkdir()
    (folder / f"{folder.stem}.res4").write_bytes(header + bytes(2))
    samples = np.rint([*eeg * 10, triggers]).astype(">i4")
    (folder / f"{folder.stem}.meg4").write_bytes(b"MEG41CP\0" + samples.tobytes())
    return folder
