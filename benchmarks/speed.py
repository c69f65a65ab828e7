"""tonebooth beside each peer, on the same work. Stops if their results disagree.

python -m benchmarks.speed
"""

import subprocess
import sys
import time

import psutil

from benchmarks import classifiers, rendering, scaling
from experiments.simulation.virtual_hardware.servers import VirtualHardware


def _run(command: list[str], env: dict[str, str]) -> tuple[float, float]:
    """Seconds and peak megabytes of a new Python process."""
    began, peak = time.perf_counter(), 0
    with psutil.Popen([sys.executable, *command], env=env, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.005)
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - began, peak / 1e6


def start_up() -> None:
    commands = (["-m", "experiments.cli", "--help"], ["-c", "import psychopy.visual"])
    with VirtualHardware() as booth:  # PsychoPy needs a screen to import
        ours, peer = (min(_run(command, booth.env) for _ in range(9)) for command in commands)
    print("| `tonebooth --help` | `import psychopy.visual` | Faster |\n| --- | --- | --- |")
    cells = (f"{seconds:.2f} s, {megabytes:.0f} MB" for seconds, megabytes in (ours, peer))
    print("|", " | ".join(cells), f"| {peer[0] / ours[0]:.1f} × |")


def main() -> None:
    for compare in (start_up, scaling.speed, rendering.beside_slab, classifiers.beside_peers):
        compare()
        print(flush=True)


if __name__ == "__main__":
    main()
