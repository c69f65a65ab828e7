"""A session that records 256 channels at 2 kHz, and simulated sessions of growing length.

python -m benchmarks.endurance [--minutes 10]
"""

import argparse
import json
import math
import subprocess
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import psutil
import pylsl

from experiments.devices import lsl
from experiments.devices.child import Child, Link
from experiments.recordings.streams.xdf_reader import read_xdf
from experiments.sessions.session import Session
from experiments.simulation.simulate import Simulation
from experiments.simulation.virtual_hardware.scripted import ScriptedRun
from experiments.simulation.virtual_hardware.servers import VirtualHardware
from protocols.protocol import load_protocol

CHANNELS, RATE_HZ, TRIAL_S = 256, 2000, 4.7
RIG = {
    "format": 1,
    "audio": {"device": "system"},
    "calibration": {"full_scale": "100 dB SPL"},
    "display": {"fullscreen": False},
    "eeg": {"lsl": "big"},
}


def _amplifier(link: Link) -> None:
    """Noise, with each sample's number on the first channel."""
    lsl.configure("machine")
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("big", "EEG", CHANNELS, RATE_HZ, "float32", "big"))
    noise = np.random.default_rng(0).normal(0, 10, (RATE_HZ, CHANNELS)).astype(np.float32)
    began, sent = lsl.now(), 0
    while not link.closed.wait(0.02):
        numbers = np.arange(sent, int((lsl.now() - began) * RATE_HZ))
        chunk = noise[numbers % RATE_HZ]
        chunk[:, 0], sent = numbers, sent + len(numbers)
        outlet.push_chunk(chunk, (began + numbers / RATE_HZ).tolist())


def record(data: Path, minutes: float) -> None:
    rig, folder = data / "rig.yaml", data / "sessions" / "sub-01_ses-01_task-chords"
    rig.write_text(json.dumps(RIG), encoding="utf-8")
    arguments = ["chords", "--rig", rig, "--subject", "01", "--data", data, "--no-analysis"]
    arguments += ["--trials", math.ceil(minutes * 60 / TRIAL_S)]
    megabytes: dict[str, list[float]] = {}
    amplifier, limit_s = Child("benchmarks.endurance:_amplifier"), minutes * 60 + 400
    with (
        VirtualHardware() as booth,
        ScriptedRun(booth, folder, arguments, limit_s=limit_s, stdout=subprocess.DEVNULL) as run,
    ):

        def weigh_and_answer(_: object) -> str:
            runner = psutil.Process(run.process.pid)
            for process in (runner, *runner.children()):
                name = process.cmdline()[-1].partition(":")[0].split(".")[-1]
                name = "runner" if process is runner else name
                megabytes.setdefault(name, []).append(process.memory_info().rss / 1e6)
            return "f"

        status = run.answer_all(weigh_and_answer, position=2, after_s=1.85)
    amplifier.stop()
    stream = read_xdf(folder / "recording-01.xdf").streams[0]
    count = len(stream.stamps)
    pieces = (stream.read(i, min(i + 20_000, count))[:, 0].copy() for i in range(0, count, 20_000))
    lost = int(np.abs(np.diff(np.concatenate(list(pieces))) - 1).sum())
    done = Session.open(folder).history.done
    print(f"{count:,} samples in {count / RATE_HZ / 60:.1f} min, {lost} lost; exit status {status}")
    print(f"{sum(bool(a.timing) for a in done)} of {len(done)} trials flagged\n")
    print("| Process | Memory after a tenth | At the end |\n| --- | --- | --- |")
    for name, sizes in megabytes.items():
        print(f"| {name} | {sizes[len(sizes) // 10]:.0f} MB | {sizes[-1]:.0f} MB |")


def grow(data: Path) -> None:
    print("\n| Simulated trials | Time a trial | Peak memory |\n| --- | --- | --- |")
    for repeats in (9, 90):
        path = data / "long.yaml"
        text = load_protocol("chords").text.replace("repeats: 9 ", f"repeats: {repeats} ")
        path.write_text(text, encoding="utf-8")
        simulation = Simulation(load_protocol(path), data, seed=0)
        began = time.perf_counter()
        session = simulation.run(f"timed{repeats}")
        took_s, trials = time.perf_counter() - began, len(session.history.done)
        tracemalloc.start()
        simulation.run(f"weighed{repeats}")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"| {trials} | {took_s / trials * 1e3:.1f} ms | {peak / 1e6:.0f} MB |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10, help="0 leaves the recording out")
    minutes = parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as scratch:
        if minutes:
            record(Path(scratch), minutes)
        grow(Path(scratch))


if __name__ == "__main__":
    main()
