"""Time and peak memory of `tonebooth export`, and how true its onsets are.

Each export is the real command in a process of its own. The longest needs 10 GB of free disk;
`--quick` makes every session a twentieth as long.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from experiments.recordings.streams.xdf_writer import XdfWriter
from experiments.sessions.session import Session
from experiments.simulation.simulate import Simulation
from protocols.protocol import load_protocol

CHANNELS, NOMINAL_HZ, TRUE_HZ = 64, 1000, 1000.2
CHUNK = 100  # samples
SENDER_AHEAD_S, JITTER_S, GAP_S = 777.0, 0.001, 5.0
TRIALS_PER_MINUTE = 15
PROTOCOL = """
format: 1
name: tones
stimuli:
  - {sound: tone, duration: 200 ms, level: 60 dB SPL, vary: {frequency: [400 Hz, 500 Hz]}}
task:
  design: paired_comparison
  question: Which did you prefer?
  keys: [f, j]
  gap: 1 s
  before: 1.8 s
  repeats: %d
"""


def header(name: str, channels: int, rate_hz: int, value_format: str) -> str:
    return (
        f"<info><name>{name}</name><channel_count>{channels}</channel_count><nominal_srate>"
        f"{rate_hz}</nominal_srate><channel_format>{value_format}</channel_format></info>"
    )


def make_session(data: Path, subject: str, minutes: float) -> Session:
    path = data / "tones.yaml"
    path.write_text(PROTOCOL % max(1, round(minutes * TRIALS_PER_MINUTE / 2)), encoding="utf-8")
    return Simulation(load_protocol(path), data, seed=0, eeg=False).run(subject)


def record(session: Session) -> int:
    """Noise with drift, jitter and one gap, as the session's XDF. Returns its samples' bytes."""
    records, rng = session.runs[0].records, np.random.default_rng(0)
    start_s, count = records[0]["time"], round((records[-1]["time"] - records[0]["time"]) * TRUE_HZ)
    xdf = XdfWriter(session.recording_path(1), durable=False)
    eeg = xdf.add_stream(header("amp", CHANNELS, NOMINAL_HZ, "float32"))
    markers = xdf.add_stream(header("tonebooth", 1, 0, "string"))
    numbered = [record for record in records if "seq" in record]
    xdf.add_texts(markers, [r["time"] for r in numbered], [json.dumps(r) for r in numbered])
    noise = rng.normal(0, 10, (CHUNK, CHANNELS)).astype("f4")
    for first in range(0, count, CHUNK):
        times_s = start_s + (first + np.arange(CHUNK)) / TRUE_HZ
        if not 0 <= first - count // 2 < GAP_S * TRUE_HZ:
            xdf.add_samples(eeg, times_s + SENDER_AHEAD_S + rng.normal(0, JITTER_S, CHUNK), noise)
        if first % (2 * NOMINAL_HZ) == 0:
            xdf.add_clock_offset(eeg, local_s=times_s[-1], offset_s=-SENDER_AHEAD_S)
    xdf.close()
    return count * CHANNELS * 4


def export(data: Path) -> tuple[float, float, int]:
    """Seconds on the clock, seconds of CPU, and peak resident bytes."""
    command = [sys.executable, "-c", "from experiments.cli.main import main; main()", "export"]
    began, peak, cpu_s = time.perf_counter(), 0, 0.0
    with psutil.Popen(
        [*command, "--data", str(data)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as process:
        while process.poll() is None:
            try:
                peak, cpu_s = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
            except psutil.NoSuchProcess:
                break
            time.sleep(0.01)
        if process.wait():
            raise RuntimeError(process.stderr.read().decode())
    return time.perf_counter() - began, cpu_s, peak


def worst_onset(data: Path, session: Session) -> float:
    """In samples, from a sound's onset in BIDS to the sample that was taken at that moment."""
    run = session.runs[0]
    true = [(r["time"] - run.start["time"]) * TRUE_HZ for r in run.records if r["event"] == "sound"]
    folder = data / "bids" / f"sub-{session.info.subject}" / "ses-01" / "eeg"
    events = pd.read_csv(next(folder.glob("*_events.tsv")), sep="\t")
    rate_hz = json.loads(next(folder.glob("*_eeg.json")).read_bytes())["SamplingFrequency"]
    return float(np.abs(events.query("trial_type == 'sound'")["onset"] * rate_hz - true).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    scale = 0.05 if parser.parse_args().quick else 1
    print(f"{CHANNELS} channels at {NOMINAL_HZ} Hz; 200 ppm of drift, 1 ms of jitter, one gap.\n")
    print("| Session | Samples | Time | CPU | CPU per GB | Peak memory | Worst onset | Again |")
    print("| --- " * 8 + "|")
    for minutes in (30 * scale, 120 * scale, 300 * scale):
        with tempfile.TemporaryDirectory() as folder:
            data = Path(folder)
            session = make_session(data, "01", minutes)
            size_gb = record(session) / 1e9
            seconds, cpu_s, peak = export(data)
            print(
                f"| {size_gb * 1e9 / CHANNELS / 4 / TRUE_HZ / 60:.0f} min | {size_gb:.2f} GB "
                f"| {seconds:.1f} s | {cpu_s:.1f} s | {cpu_s / size_gb:.1f} s "
                f"| {peak / 1e9:.2f} GB | {worst_onset(data, session):.2f} samples "
                f"| {export(data)[0]:.1f} s |",
                flush=True,
            )


if __name__ == "__main__":
    main()
