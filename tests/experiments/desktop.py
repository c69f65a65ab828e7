"""A virtual booth whose sound goes through a private sound server, as on a Linux desktop."""

import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from experiments.simulation.virtual_hardware.servers import NoVirtualHardwareError, VirtualHardware

RATE_HZ = 44100


class Desktop(VirtualHardware):
    """PulseAudio with two outputs of 16 bits: `phones`, the default, and `loudspeakers`."""

    def plug_in_card(self):
        if not shutil.which("pulseaudio"):
            raise NoVirtualHardwareError("pulseaudio not found")
        self._home = tempfile.TemporaryDirectory()
        socket = Path(self._home.name, "socket")
        self.env["PULSE_SERVER"] = f"unix:{socket}"
        private = (f"{name}={self._home.name}" for name in ("HOME", "XDG_RUNTIME_DIR"))
        sink = f"module-null-sink rate={self.rate_hz} format=s16le channels={self.channels}"
        self._card = self._start(
            *("env", "-u", "XDG_CONFIG_HOME", *private, "DBUS_SESSION_BUS_ADDRESS=disabled:"),
            *("pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no"),
            *("-L", f"{sink} sink_name=phones norewinds=1"),
            *("-L", f"{sink} sink_name=loudspeakers norewinds=1"),
            *("-L", f"module-native-protocol-unix socket={socket} auth-anonymous=1"),
        )
        for _ in range(200):
            if socket.exists():
                return self.pactl("set-default-sink", "phones")
            time.sleep(0.05)
        raise NoVirtualHardwareError("pulseaudio did not start")

    def pactl(self, *arguments):
        command = ["pactl", *map(str, arguments)]
        return subprocess.check_output(command, env=self.env, text=True, timeout=10)

    def plays(self):
        """Whether another program gets its sound out. On a suspended output it waits for good."""
        command = ["timeout", "5", "pacat", "--latency-msec=50"]
        return subprocess.run(command, input=bytes(8000), env=self.env).returncode == 0

    @contextmanager
    def listening(self):
        """Gives a function that returns all that `phones` has played since, as (samples, 2)."""
        path = Path(self._home.name, "capture")
        with path.open("wb") as file:
            ear = self._start(
                *("parec", "--device=phones.monitor", "--format=s16le", "--channels=2"),
                *(f"--rate={self.rate_hz}", "--latency-msec=100"),
                stdout=file,
            )

        def heard():
            samples = np.fromfile(path, "<i2")
            return samples[: len(samples) // 2 * 2].reshape(-1, 2) / 32768

        try:
            yield heard
        finally:
            ear.kill()
            ear.wait()
