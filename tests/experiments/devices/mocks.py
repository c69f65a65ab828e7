"""Devices at the far end of a pseudo-terminal or a loopback socket, as their makers specify."""

import os
import select
import socket
import struct
import threading
import time

import numpy as np
import pytest

from experiments.devices import lsl


class Mock:
    """Runs `serve` in a thread for as long as it is entered."""

    def __enter__(self):
        self.done = threading.Event()
        self._thread = threading.Thread(target=self.serve, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.done.set()
        self._thread.join(2)


class Terminal(Mock):
    """The far end of a serial cable. It keeps each byte with its time, and answers `answers`."""

    def __init__(self, answers=None):
        tty = pytest.importorskip("tty", reason="Windows has no pseudo-terminals")
        self._far, self._near = os.openpty()
        tty.setraw(self._near)
        self.port, self.answers = os.ttyname(self._near), answers or {}
        self.received, self.times = b"", []

    def __exit__(self, *_):
        if not self.done.is_set():
            super().__exit__()
            os.close(self._far)
            os.close(self._near)

    unplug = __exit__

    def send(self, data):
        os.write(self._far, data)

    def serve(self):
        while not self.done.is_set():
            self.listen(0.02)

    def listen(self, timeout_s):
        if select.select([self._far], [], [], timeout_s)[0]:
            now = lsl.now()
            for byte in os.read(self._far, 64):
                self.received += bytes([byte])
                self.times.append(now)
                for question, answer in self.answers.items():
                    if self.received.endswith(question):
                        self.send(answer)


def cedrus(product="2", model="2", generation="2"):
    """An RB-740, unless told otherwise."""
    identity = zip((b"_d2", b"_d3", b"_d4"), (product, model, generation), strict=True)
    return Terminal({b"_c1": b"_xid0"} | {question: text.encode() for question, text in identity})


def xid_packet(code, timer_ms, *, pressed=True, port=0):
    return struct.pack("<cBI", b"k", code << 5 | pressed << 4 | port, timer_ms)


class Sampling:
    """Takes sample n at `began + n / rate_hz`, and loses 3 % of its packets. The first channel is
    n in µV, so that a stored sample tells when it was taken."""

    began = None

    def stream(self, rate_hz, size, send, packet=1):
        """Sends `size` samples at a time, in packets of `packet`."""
        self.rate_hz, self.began, self.lost = rate_hz, lsl.now(), []
        rng = np.random.default_rng(0)
        for first in range(0, 10**6, size):
            time.sleep(max(self.began + (first + size - 1) / rate_hz - lsl.now(), 0))
            if self.done.is_set():
                return
            for number in range(first, first + size, packet):
                if rng.random() < 0.03:
                    self.lost += range(number, number + packet)
                else:
                    send(number)


class Cyton(Terminal, Sampling):
    """OpenBCI's Cyton, whose dongle passes on 33-byte packets a few at a time."""

    UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)

    def __init__(self):
        super().__init__({b"v": b"OpenBCI V3 8-16 channel\n$$$", b"d": b"updating settings$$$"})

    def serve(self):
        while not self.done.is_set() and not self.received.endswith(b"b"):
            self.listen(0.02)
        self.stream(250.02, 4, self._sample)

    def _sample(self, number):
        counts = round(number / self.UV_PER_COUNT).to_bytes(3, "big")
        self.send(bytes([0xA0, number % 256]) + 8 * counts + bytes(6) + b"\xc0")


class Ganglion(Terminal, Sampling):
    """OpenBCI's Ganglion with firmware 3, behind its dongle, which speaks Bluegiga's BGAPI."""

    UV_PER_COUNT = 32 * 1.2e6 / (2**23 - 1) / 1.5 / 51

    def serve(self):
        def uuid(digit):
            return b"\x10" + bytes.fromhex(f"2d30c08{digit}f39f4ce6923f3484ea480596")[::-1]

        done = self._event(4, 1, bytes(5))
        found = (b"\x19\0" + uuid(2), b"\x1a\0\2\x02\x29", b"\x1c\0" + uuid(3))
        self.answers = {  # by the command's header
            b"\0\1\6\2": self._event(6, 0, bytes(10) + b"\x0a\x09\x09Ganglion"),
            b"\0\x0f\6\3": self._event(3, 0, b"\0\5" + bytes(14)),
            b"\0\x08\4\1": self._event(4, 2, b"\0\x17\0\x1f\0\2\x84\xfe") + done,
            b"\0\5\4\3": b"".join(self._event(4, 4, b"\0" + handle) for handle in found),
            b"\0\5\4\5": done,
            b"\0\6\4\5": done,
        }
        while not self.done.is_set() and b"\x1c\0\1b" not in self.received:
            self.listen(0.02)
        self.stream(200.01, 6, self._packet, packet=2)

    def _packet(self, number):
        self.listen(0)
        counts = [round(n / self.UV_PER_COUNT) & ~1 for n in (number, number + 1) for _ in range(4)]
        bits = int("".join(f"{count:019b}" for count in counts), 2)
        packet = bytes([100 + number // 2 % 100]) + bits.to_bytes(19, "big")
        self.send(self._event(4, 5, b"\0\x19\0\1\x14" + packet))

    @staticmethod
    def _event(group, kind, body):
        return bytes([0x80, len(body), group, kind]) + body


class Crown(Mock, Sampling):
    """Neurosity's Crown: an OSC message a sample, 16 at a time, stamped by its own clock."""

    def __init__(self, clock_error_s):
        self._error_s = clock_error_s
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]

    def serve(self):
        with socket.socket(type=socket.SOCK_DGRAM) as self._socket:
            self._unix = time.time() + self._error_s
            self.stream(256.02, 16, self._sample)

    def _sample(self, number):
        def text(value):
            return value.encode().ljust(len(value) // 4 * 4 + 4, b"\0")

        message = text("/neurosity/notion/mock/raw") + text(",[ffffffff]sis")
        message += struct.pack(">8f", *[number] * 8) + text(f"{self._unix + number / 256:.3f}")
        message += struct.pack(">i", number % 256) + text("")
        self._socket.sendto(message, ("127.0.0.1", self.port))
