"""Trigger bytes out, and button presses in, over serial ports."""

import contextlib
import heapq
import math
import queue
import threading

import serial

from experiments.devices import lsl
from experiments.runner.booth import Press
from stimuli_gen.refusal import Refusal

RESET_AFTER_S = 0.01  # trigger boxes hold a code until the next byte
SPIN_S = 0.002  # sleeping is too coarse for the last stretch before a trigger


def open_port(port: str, baud: int) -> serial.Serial:
    try:
        return serial.Serial(port, baud, timeout=0.1, write_timeout=0.05, exclusive=True)
    except (OSError, ValueError):
        raise Refusal(
            f"The serial port {port} won't open. Plug it in, and close other programs that use "
            "it. `tonebooth devices` lists the ports."
        ) from None


class SerialTriggers:
    def __init__(self, port: str, baud: int) -> None:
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


class SerialButtons:
    """A thread stamps each byte as it arrives."""

    def __init__(self, port: str, baud: int, keys: dict[int, str]) -> None:
        self._name, self._baud, self._keys = port, baud, keys
        self._presses: queue.SimpleQueue[Press] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._listen()

    def presses(self) -> list[Press]:
        return [self._presses.get() for _ in range(self._presses.qsize())]

    def fault(self) -> str | None:
        alive = self._thread.is_alive()
        return None if alive else f"The button box on {self._name} is gone. Plug it in again."

    def mend(self) -> None:
        if self.fault():
            with contextlib.suppress(Refusal):
                self._listen()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1.0)

    def _listen(self) -> None:
        port = open_port(self._name, self._baud)
        self._thread = threading.Thread(target=self._read, args=(port,), daemon=True)
        self._thread.start()

    def _read(self, port: serial.Serial) -> None:
        with contextlib.suppress(OSError), port:
            while not self._closing.is_set():
                for byte in port.read(1):
                    if byte in self._keys:
                        self._presses.put(Press(self._keys[byte], lsl.now()))
