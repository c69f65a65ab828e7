"""One attempt at one trial: plays it, journals its sounds, and takes the answer."""

import math

from experiments.runner.attention import Attention, Pause
from experiments.runner.booth import Booth, Playback, Press
from experiments.runner.buffer import TrialBuffer
from experiments.runner.logbook import Logbook
from protocols.trial import Trial

MARK_S = 0.1  # the shortest that an interval's number is shown


class Presentation:
    def __init__(
        self,
        number: int,
        trial: Trial,
        buffer: TrialBuffer,
        rate_hz: int,
        booth: Booth,
        log: Logbook,
    ) -> None:
        self._number, self._trial, self._buffer, self._rate_hz = number, trial, buffer, rate_hz
        self._booth, self._log = booth, log
        self._choices = {choice.key: choice for choice in trial.choices}
        self._journalled = 0

    def run(self, at: float, attention: Attention, *, overdue: bool) -> float:
        """Start at `at`, which is `overdue` if past the plan's time. Returns the trial's end."""
        self._at = at
        self._booth.sound.play(self._buffer, at)
        try:
            opens, press = self._listen(attention)
            if self._choices and press is None:
                self._booth.screen.ask(self._trial)
                press = self._await_answer(opens, attention)
        except BaseException:
            self._finish(cut=True, overdue=overdue)
            raise
        if not self._finish(cut=False, overdue=overdue):
            raise Pause(self._booth.sound.fault() or "The sound card did not play the trial.")
        return self._conclude(opens, press)

    def _listen(self, attention: Attention) -> tuple[float, Press | None]:
        """Wait until answers are taken. Returns that time, and an answer that came right on it."""
        sound = self._booth.sound
        length_s = len(self._buffer) / self._rate_hz
        length_s += self._trial.respond_after_s if self._choices else 0.0
        while True:
            playback = sound.playback()
            self._journal_sounds(playback)
            start = playback.start or max(self._at, sound.now())
            opens = start + length_s
            if sound.now() >= opens:
                return opens, None
            if self._trial.correct_key and playback.start:
                self._mark_interval(round((sound.now() - start) * self._rate_hz))
            press = attention.next_press(opens)
            if press and self._answers(press, opens):
                return opens, press

    def _mark_interval(self, sample: int) -> None:
        """In a forced choice a sound may be too faint to hear, so its number is shown with it."""
        for index, start in enumerate(self._buffer.starts):
            if 0 <= sample - start < max(len(self._buffer.sounds[index]), MARK_S * self._rate_hz):
                return self._booth.screen.say(str(index + 1))
        return self._booth.screen.fixate()

    def _await_answer(self, opens: float, attention: Attention) -> Press | None:
        closes = opens + (self._trial.timeout_s or math.inf)
        while True:
            late = self._booth.sound.now() >= closes
            press = attention.next_press(closes)
            self._journal_sounds(self._booth.sound.playback())
            if press and press.time <= closes and self._answers(press, opens):
                return press
            if late and not press:  # only after a last look at the keys
                return None

    def _answers(self, press: Press, opens: float) -> bool:
        if press.key not in self._choices:
            return False
        if press.time < opens:
            self._log.add("early_press", press.time, trial=self._number, key=press.key)
        return press.time >= opens

    def _journal_sounds(self, playback: Playback) -> None:
        for index in range(self._journalled, len(playback.onsets)):
            self._log.add(
                "sound",
                playback.onsets[index],
                trial=self._number,
                stimulus=self._trial.sounds[index],
                position=index + 1,
                trigger=self._buffer.triggers[index],
                duration=len(self._buffer.sounds[index]) / self._rate_hz,
                requested=self._at + self._buffer.starts[index] / self._rate_hz,
            )
        self._journalled = len(playback.onsets)

    def _finish(self, *, cut: bool, overdue: bool) -> bool:
        """Journal what is left to say of the sounds, and tell whether all of them were played."""
        playback = self._booth.sound.finish(cut=cut)
        self._journal_sounds(playback)
        if timing := playback.timing | ({"late"} if overdue else set()):
            self._log.add("timing", trial=self._number, timing=sorted(timing))
        return playback.over and self._journalled == len(self._trial.sounds)

    def _conclude(self, opens: float, press: Press | None) -> float:
        trial = self._trial
        if not self._choices:
            self._log.add("heard", opens, trial=self._number)
            # The planned end, not the measured one, so that errors don't add up along a sequence.
            return self._at + len(self._buffer) / self._rate_hz
        if press is None:
            closed = opens + (trial.timeout_s or 0.0)
            self._log.add("timeout", closed, trial=self._number)
            return closed
        choice = self._choices[press.key]
        self._log.add(
            "response",
            press.time,
            trial=self._number,
            key=press.key,
            chosen=choice.chosen,
            position=choice.position,
            response_time=press.time - opens,
            correct=None if trial.correct_key is None else press.key == trial.correct_key,
        )
        return press.time
