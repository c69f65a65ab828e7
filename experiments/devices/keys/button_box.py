"""Button presses from a serial port."""

import contextlib
import queue
import threading

import serial

from experiments.devices import lsl
from experiments.devices.serial_ports import open_port
from experiments.runner.booth import Press
from stimuli_gen.refusal import Refusal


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
