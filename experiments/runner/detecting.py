"""Presses during a running sequence, each laid to the sound that it answers."""

from collections.abc import Iterator, Sequence
from typing import Any

from experiments.runner.booth import Press
from protocols.trial import Trial

SETTLED_S = 0.2  # by then, the onset of every sound before a press has been measured


class Detections:
    def __init__(self, trial: Trial) -> None:
        assert trial.detection
        self._sounds, self._detection = trial.sounds, trial.detection
        self.answered: set[int] = set()  # the sounds that have a press
        self.waiting: list[Press] = []

    def judged(self, onsets: Sequence[float], now: float) -> Iterator[dict[str, Any]]:
        """The journal's fields for each waiting press that can be judged by `now`."""
        while self.waiting and self.waiting[0].time + SETTLED_S <= now:
            yield self._judge(self.waiting.pop(0), onsets)

    def _judge(self, press: Press, onsets: Sequence[float]) -> dict[str, Any]:
        """A press goes to the first target that it can still answer, else to the latest sound."""
        earliest_s, latest_s = self._detection.within_s
        near = [i for i, onset in enumerate(onsets) if earliest_s <= press.time - onset <= latest_s]
        open_targets = [i for i in near if self._detection.targets[i] and i not in self.answered]
        fields = {"time": press.time, "key": self._detection.key, "correct": bool(open_targets)}
        if not near:
            return fields
        index = open_targets[0] if open_targets else near[-1]
        self.answered.add(index)
        return fields | {
            "stimulus": self._sounds[index],
            "position": index + 1,
            "response_time": press.time - onsets[index],
        }
