"""Publishes a BrainFlow board as an LSL stream. Runs in a child process."""

import time

import numpy as np
import pylsl
from brainflow import BoardIds, BoardShim, BrainFlowError, BrainFlowInputParams

from experiments.devices import lsl
from experiments.devices.child import Link
from protocols.units import did_you_mean
from stimuli_gen.refusal import Refusal

STREAM = "tonebooth-eeg"
POLL_S = 0.02
SILENT_S = 5.0  # after this long without a sample, the board is let go and opened anew


def board_names() -> dict[str, int]:
    return {
        b.name.lower().removesuffix("_board"): b.value for b in BoardIds if b.name != "NO_BOARD"
    }


def publish(link: Link, *, board: str, options: dict[str, str], source: lsl.Source) -> None:
    shim = _open(board, options)
    try:
        description = BoardShim.get_board_descr(shim.get_board_id())
        rows = [*description["eeg_channels"], description["package_num_channel"]]
        lsl.configure(source.scope)
        outlet = pylsl.StreamOutlet(_stream_info(description, source.value))
        link.send("ready")
        last = lsl.now()
        while not link.closed.wait(POLL_S) and lsl.now() - last < SILENT_S:
            data = shim.get_board_data()
            if data.size:
                stamps = lsl_stamps(data[description["timestamp_channel"]], since=last)
                outlet.push_chunk(data[rows].T, stamps.tolist())
                last = lsl.now()
    finally:
        shim.release_session()


def lsl_stamps(unix: np.ndarray, *, since: float) -> np.ndarray:
    """BrainFlow stamps Unix time. A stamp from before a step of that clock is set to now."""
    stamps = unix + lsl.offset_from(time.time)
    now = lsl.now()
    return np.where((stamps > since - 0.5) & (stamps <= now), stamps, now)


def _open(board: str, options: dict[str, str]) -> BoardShim:
    boards, parameters = board_names(), BrainFlowInputParams()
    by_number = {str(number): name for name, number in boards.items()}
    name = by_number.get(board, board.lower().replace("-", "_").removesuffix("_board"))
    if name not in boards:
        raise Refusal(f'BrainFlow has no board "{board}". {did_you_mean(name, boards)}')
    for option, value in options.items():
        if option not in vars(parameters):
            advice = did_you_mean(option, list(vars(parameters)))
            raise Refusal(f'BrainFlow has no option "{option}". {advice}')
        number = isinstance(getattr(parameters, option), int)
        setattr(parameters, option, int(boards.get(value, value)) if number else value)
    BoardShim.disable_board_logger()
    try:
        shim = BoardShim(boards[name], parameters)
        shim.prepare_session()
        shim.start_stream()
    except BrainFlowError as error:
        raise Refusal(
            f'The board "{board}" won\'t start ({error}). Switch it on, close other programs '
            "that use it, and check eeg.options in the rig file."
        ) from None
    return shim


def _stream_info(description: dict, source_id: str) -> pylsl.StreamInfo:
    count = len(description["eeg_channels"])
    names = description.get("eeg_names", "").split(",")
    names = names if len(names) == count and all(names) else [f"E{n + 1}" for n in range(count)]
    rate_hz = description["sampling_rate"]
    info = pylsl.StreamInfo(STREAM, "EEG", count + 1, rate_hz, pylsl.cf_float32, source_id)
    info.set_channel_labels([*names, "Counter"])
    info.set_channel_types(["EEG"] * count + ["Counter"])
    info.set_channel_units(["microvolts"] * count + ["count"])
    info.desc().append_child("acquisition").append_child_value("model", description["name"])
    return info
