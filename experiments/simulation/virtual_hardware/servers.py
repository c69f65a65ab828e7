"""A JACK dummy sound card and an Xvfb screen, on which the real PsychoPy and PortAudio run."""

import contextlib
import ctypes
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Self

from filelock import BaseFileLock, FileLock, Timeout

PROGRAMS = ("jackd", "jack_wait", "Xvfb", "xdotool")
RIG = Path(__file__).with_name("rig.yaml")
_PR_SET_PDEATHSIG = 1


class NoVirtualHardwareError(RuntimeError):
    """This computer can't have a virtual booth."""


class VirtualHardware:
    """Programs started with `env` play into this booth, and show their windows in it."""

    def __init__(self, *, rate_hz: int = 48000, channels: int = 2, period: int = 1024) -> None:
        """`period` is in samples a callback. A longer one rides out longer stalls."""
        self.rate_hz, self.channels, self.period = rate_hz, channels, period
        self.env = {key: value for key, value in os.environ.items() if key != "WAYLAND_DISPLAY"}
        self.env.update(JACK_NO_AUDIO_RESERVATION="1", JACK_NO_START_SERVER="1")
        self._card: subprocess.Popen[bytes] | None = None
        self._screen: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        if sys.platform != "linux":
            raise NoVirtualHardwareError("it needs Linux")
        if missing := [name for name in PROGRAMS if not shutil.which(name)]:
            raise NoVirtualHardwareError(
                f"{', '.join(missing)} not found (Debian packages: jackd2 xvfb xdotool)"
            )
        self.name, self._claim = _claim_name()
        self.env["JACK_DEFAULT_SERVER"] = self.name
        try:
            self._start_screen()
            self.plug_in_card()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug_card()
        _stop(self._screen)
        self._claim.release()

    def press(self, key: str) -> None:
        """Send a real key event, by X's name for the key: f, space, Escape, F2."""
        subprocess.run(["xdotool", "key", key], env=self.env, check=True, timeout=10)

    def plug_in_card(self) -> None:
        channels = str(self.channels)
        self._card = self._start(
            *("jackd", "-n", self.name, "-r", "-d", "dummy", "-r", str(self.rate_hz)),
            *("-p", str(self.period), "-C", channels, "-P", channels, "-m"),
        )
        waiting = ["jack_wait", "--server", self.name, "--wait", "--timeout", "10"]
        waiting += ["--name", f"wait-{self.name}"]  # clients' names are shared between servers
        if subprocess.run(waiting, env=self.env, capture_output=True, timeout=20).returncode:
            raise NoVirtualHardwareError("jackd did not start")

    def unplug_card(self) -> None:
        _stop(self._card)

    def _start_screen(self) -> None:
        self._screen = self._start(
            *("Xvfb", "-displayfd", "1", "-screen", "0", "1280x800x24"),
            *("-nolisten", "tcp", "-noreset"),
            stdout=subprocess.PIPE,
        )
        assert self._screen.stdout
        with self._screen.stdout as announcement:
            number = announcement.readline().decode().strip()
        if not number:
            raise NoVirtualHardwareError("Xvfb did not start")
        self.env["DISPLAY"] = f":{number}"

    def _start(self, *command: str, stdout: Any = subprocess.DEVNULL) -> subprocess.Popen[bytes]:
        # jackd leaves its process group, so only the kernel can end it when we are killed.
        prctl = ctypes.CDLL(None).prctl
        return subprocess.Popen(
            command,
            env=self.env,
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=subprocess.DEVNULL,
            preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM)),
        )


def _claim_name() -> tuple[str, BaseFileLock]:
    """JACK has room for eight servers, and frees a killed one's place only for the same name."""
    for name in (f"tonebooth-{number}" for number in range(1, 7)):
        claim = FileLock(Path(tempfile.gettempdir(), f"{name}-{os.getuid()}.lock"), timeout=0)
        with contextlib.suppress(Timeout):
            claim.acquire()
            return name, claim
    raise NoVirtualHardwareError("six are running already")


def _stop(process: subprocess.Popen[bytes] | None) -> None:
    if process:
        process.terminate()
        try:
            process.wait(8)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
