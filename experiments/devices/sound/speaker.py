"""The sound card and the clock, as the runner sees them. The card itself runs in a child."""

import contextlib
from typing import Self

import numpy as np

from experiments.devices import lsl
from experiments.devices.child import Child, Message
from experiments.rig.audio import Audio
from experiments.rig.ports import Triggers
from experiments.runner.booth import Playback
from experiments.runner.buffer import TrialBuffer
from stimuli_gen.refusal import Refusal

SILENT_S = 3.0  # with no word from the child, it counts as hung
BYTES_PER_S = 100e6  # a cautious speed for handing a buffer over


class Speaker:
    now = staticmethod(lsl.now)

    def __init__(self, audio: Audio, triggers: Triggers | None = None) -> None:
        self._audio, self._triggers = audio, triggers or Triggers()
        self._playback, self._number = Playback([], set(), over=True), 0
        self._fault: str | None = None

    def __enter__(self) -> Self:
        self.rate_hz: int = self._open()
        return self

    def __exit__(self, *_: object) -> None:
        self._child.stop(patience_s=2.0)

    def notice_s(self, buffer: TrialBuffer) -> float:
        return self._lead_s + len(buffer) * 8 / BYTES_PER_S

    def play(self, buffer: TrialBuffer, at: float, *, loop: bool = False) -> None:
        self._playback, self._number = Playback([], set()), self._number + 1
        self._child.send(
            "play",
            number=self._number,
            sounds=buffer.sounds,
            starts=buffer.starts,
            triggers=buffer.triggers,
            at=at,
            delay_s=self._audio.delay,
            loop=loop,
        )

    def playback(self) -> Playback:
        for message in self._child.received():
            self._take(message)
        return self._playback

    def finish(self, *, cut: bool) -> Playback:
        if cut:
            self._child.send("cut")
        while not self._playback.over and not self.fault():
            if message := self._child.receive(0.05):
                self._take(message)
        return self._playback

    def start(self, samples: np.ndarray, loop: bool = False) -> None:
        """Play `samples` (n, 2) now, with no trigger."""
        if fault := self.fault():
            raise Refusal(fault)
        buffer = TrialBuffer((samples,), (0,), ())
        self.play(buffer, self.now() + self.notice_s(buffer), loop=loop)

    def stop(self) -> None:
        self.finish(cut=True)

    def fault(self) -> str | None:
        self.playback()
        if not self._fault and self.now() - self._heard > SILENT_S:
            self._fault = "The sound card does not answer. Check its cable and its power."
        return self._fault

    def mend(self) -> None:
        if not self.fault():
            return
        self._child.stop(patience_s=0.0)
        with contextlib.suppress(Refusal):
            if (rate_hz := self._open()) == self.rate_hz:
                self._fault = None
            else:
                self._fault = f"The sound card is now at {rate_hz} Hz. Set it to {self.rate_hz} Hz."

    def _open(self) -> int:
        pulse, serial = self._triggers.audio_channel, self._triggers.serial
        self._child = Child(
            "experiments.devices.sound.card:serve",
            device=self._audio.device,
            outputs=[*self._audio.channels, *([pulse] if pulse else [])],
            serial=serial.model_dump() if serial else None,
        )
        ready = self._child.answer("The sound card")
        self._lead_s, self._heard = ready["lead_s"] + max(self._audio.delay, 0.0), self.now()
        return ready["rate_hz"]

    def _take(self, message: Message) -> None:
        self._heard, kind = self.now(), message["kind"]
        if kind in ("error", "ended"):
            self._fault = self._fault or message.get("text", "The sound driver crashed.")
        elif message.get("number") != self._number:
            return
        elif kind == "start":
            self._playback.start = message["time"]
        elif kind == "onset":
            self._playback.onsets.append(message["time"])
        elif kind == "over":
            self._playback.timing, self._playback.over = message["timing"], True
