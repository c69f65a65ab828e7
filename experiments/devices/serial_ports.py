"""Opens serial ports."""

import contextlib
import heapq
import math

import serial

from experiments.devices import lsl
from stimuli_gen.refusal import Refusal

USUAL_BAUD = 115200
RESET_AFTER_S = 0.01
SPIN_S = 0.002


def open_port(port: str, baud: int | None = None) -> serial.Serial:
    try:
        opened = serial.Serial(
            port, baud or USUAL_BAUD, timeout=0.1, write_timeout=0.05, exclusive=True
        )
    except (OSError, ValueError):
        raise Refusal(
            f"The serial port {port} won't open. Plug it in, and close other programs that use "
            "it. `tonebooth devices` lists the ports."
        ) from None
    # An FTDI adapter holds bytes back for up to 16 ms. Only on Linux can a program change that.
    with contextlib.suppress(AttributeError, NotImplementedError, ValueError):
        opened.set_low_latency_mode(True)
    return opened


class SerialTriggers:
    def __init__(self, port: str, baud: int, **_: object) -> None:
        self._port = open_port(port, baud)
        self._due: list[tuple[float, int]] = []

    def schedule(self, code: int, time: float) -> None:
        heapq.heappush(self._due, (time, code))
        heapq.heappush(self._due, (max(time, lsl.now()) + RESET_AFTER_S, 0))

    def idle_s(self) -> float:
        return self._due[0][0] - SPIN_S - lsl.now() if self._due else math.inf

    def send_due(self) -> None:
        while self.idle_s() <= 0:
            time, code = heapq.heappop(self._due)
            while lsl.now() < time:
                pass
            try:
                self._port.write(bytes([code]))
            except OSError:
                raise Refusal(
                    f"The trigger port {self._port.port} is gone. Plug it in again."
                ) from None
