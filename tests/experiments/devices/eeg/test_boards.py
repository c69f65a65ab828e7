"""BrainFlow's real drivers against mock devices, through the recorder and into the export."""

import time
import uuid
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest
from brainflow import BoardIds, BoardShim, DataFilter

from experiments.archive.exporting.own_eeg import OwnEeg
from experiments.devices import lsl
from experiments.devices.eeg.amplifier import Amplifier
from experiments.devices.eeg.recorder import Recorder
from experiments.devices.eeg.signal import Signal
from experiments.lab.eeg_checks import check_channels, check_stream
from experiments.recordings.reading import read_recording
from experiments.recordings.recording import ReadOptions
from experiments.rig.eeg import Eeg
from stimuli_gen.refusal import Refusal
from tests.experiments.devices.eeg.test_signal import amplifier as lsl_amplifier
from tests.experiments.devices.mocks import Crown, Cyton


def recorded(eeg, folder, seconds):
    """What the checks say, and then the export's part of a recording."""
    markers = lsl.MarkerStream("machine", uuid.uuid4().hex)
    with Amplifier(eeg, "machine") as amplifier:
        recorder, start = Recorder(amplifier, markers.source), {"time": lsl.now(), "event": "start"}
        run = SimpleNamespace(
            recording=folder / "eeg.xdf", start=start, records=[start], wall=datetime.now()
        )
        recorder.start(run.recording)
        signal = Signal(amplifier.source, eeg)
        said = f"{check_stream(signal)[1]} {check_channels(signal, amplifier)[1]}"
        time.sleep(seconds)
        assert not recorder.fault()
        recorder.stop()
    (part,) = OwnEeg(eeg, []).parts(run)
    return said, part


def assert_true_to(device, part):
    """The device's first channel is the number of each sample."""
    rate_hz, values = part.raw.info["sfreq"], part.raw.get_data([0])[0] * 1e6
    numbers = round(values[0]) + np.arange(len(values))
    assert values == pytest.approx(numbers, abs=0.03)
    gaps = (part.bad_stretches[["onset", "duration"]].to_numpy() * rate_hz).round().astype(int)
    marked = [number for first, count in gaps for number in numbers[first : first + count]]
    assert marked == [number for number in device.lost if numbers[0] < number < numbers[-1]]
    assert len(marked) > 10
    placed = part.onsets_s(device.began + numbers / device.rate_hz) * rate_hz
    assert np.abs(placed - np.arange(len(values))).max() < 1


@pytest.mark.booth
def test_a_cyton_that_loses_packets(tmp_path):
    with Cyton() as cyton:
        eeg = Eeg(brainflow="cyton", options={"serial_port": cyton.port})
        said, part = recorded(eeg, tmp_path, 3)
    assert_true_to(cyton, part)
    assert "% of the EEG's samples are being lost" in said
    assert "only BrainFlow's habit" in said


@pytest.mark.booth
def test_a_crown_whose_clock_is_slow(tmp_path):
    with Crown(clock_error_s=-0.3) as crown:
        eeg = Eeg(brainflow="crown", options={"ip_port": str(crown.port), "serial_number": "mock"})
        _, part = recorded(eeg, tmp_path, 3)
    assert_true_to(crown, part)


@pytest.mark.booth
def test_a_stream_in_unix_time_is_accepted_and_placed(tmp_path):
    name, began = uuid.uuid4().hex, lsl.now()
    with lsl_amplifier(name, 200, lsl.unix_time):
        said, part = recorded(Eeg(lsl=name), tmp_path, 0)
        ended = lsl.now()
    assert "flowing at 200 Hz" in said
    first_s, last_s = part.onsets_s(np.array([began, ended]))
    assert first_s < 0
    assert last_s == pytest.approx(part.duration_s, abs=0.5)


def brainflow_file(path, board, counter, volts):
    """As BrainFlow's own streamer writes one."""
    description = BoardShim.get_board_descr(board)
    data = np.zeros((description["num_rows"], len(counter)))
    data[description["eeg_channels"]] = np.random.default_rng(0).normal(0, volts, len(counter))
    data[description["package_num_channel"]] = counter
    numbers = counter - counter[0]
    data[description["timestamp_channel"]] = 1.7e9 + numbers / description["sampling_rate"]
    DataFilter.write_file(data, str(path), "w")
    return path


@pytest.mark.booth
def test_an_ant_neuro_is_in_volts_and_counts_past_float32_live_and_imported(tmp_path):
    counter = 2**24 + np.delete(np.arange(8000), range(2000, 2003))
    file = brainflow_file(tmp_path / "ant.csv", BoardIds.ANT_NEURO_EE_430_BOARD, counter, 1e-5)
    imported = read_recording(file, ReadOptions(board="ant_neuro_ee_430"))
    options = {"file": str(file), "master_board": "ant_neuro_ee_430"}
    _, live = recorded(Eeg(brainflow="playback_file", options=options), tmp_path, 2.5)
    for raw in (imported.raw, live.raw):
        assert raw.get_data("eeg").std() == pytest.approx(1e-5, rel=0.1)
    assert live.sidecar["Synchronisation"]["MissingSamples"] == 3
    assert live.sidecar["Synchronisation"]["RepeatedSamples"] == 0


@pytest.mark.parametrize(
    ("board", "options", "message"),
    [
        ("cytom", {}, 'Did you mean "cyton"'),
        ("synthetic", {"timeout": "soon"}, "eeg.options.timeout .* whole number"),
    ],
)
def test_a_faulty_board_is_refused_with_the_fix(board, options, message):
    with pytest.raises(Refusal, match=message):
        Amplifier(Eeg(brainflow=board, options=options), "machine").__enter__()
