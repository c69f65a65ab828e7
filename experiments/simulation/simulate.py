"""Sessions with a model listener, run by the real runner in virtual time."""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path

from experiments.rig.rig import load_rig
from experiments.runner.runner import run_session
from experiments.sessions.control import Control
from experiments.sessions.creating import create_session, describe_session
from experiments.sessions.labels import task_label
from experiments.sessions.session import Session, next_subject
from experiments.simulation.brain import Brain
from experiments.simulation.listener import ModelListener, seed_of
from experiments.simulation.virtual_time import VirtualTime
from protocols.protocol import Protocol
from protocols.rendering import render_stimuli
from protocols.safety import assess

RIG = Path(__file__).with_name("rig.yaml")
RATE_HZ = 48000
PREFIX = "sim"


class Simulation:
    """Renders the protocol's sounds once, for any number of listeners."""

    def __init__(
        self, protocol: Protocol, data: Path, *, seed: int, effect: float = 1.0, eeg: bool = True
    ) -> None:
        self._protocol, self._data = protocol, data
        self._seed, self._effect, self._eeg = seed, effect, eeg
        rig = load_rig(RIG)
        assert rig.calibration
        self._calibration = rig.calibration.to_calibration()
        self._sounds = render_stimuli(protocol, rate_hz=RATE_HZ, calibration=self._calibration)
        assess(protocol, self._sounds, limit_dba=rig.safety.max_level.db)
        self._last: Session | None = None

    def run(self, subject: str, *, trials: int | None = None) -> Session:
        session = self.create(subject, trials=trials)
        self.go_on(session, self.booth(subject))
        return Session.open(session.folder)

    def create(self, subject: str, *, trials: int | None = None) -> Session:
        listener = ModelListener(self._protocol, subject=subject, seed=self._seed)
        info = describe_session(
            self._data,
            self._protocol,
            self._sounds,
            subject=subject,
            session="01",
            seed=seed_of(self._seed, subject, "plan"),
            trial_limit=trials,
            simulated=True,
            calibration=dataclasses.asdict(self._calibration),
            truth=listener.truth() | {"effect": self._effect, "seed": self._seed},
        )
        texts = {"protocol.yaml": self._protocol.text, "rig.yaml": RIG.read_text(encoding="utf-8")}
        with Control(self._data / "sessions" / info.name).hold():
            self._last = create_session(
                self._data, info, texts, self._sounds, twin=self._last, durable=False
            )
        return self._last

    def booth(self, subject: str) -> VirtualTime:
        seed = seed_of(self._seed, subject, self._protocol.name, "brain")
        brain = (
            Brain(self._protocol, self._sounds, effect=self._effect, seed=seed)
            if self._eeg
            else None
        )
        listener = ModelListener(self._protocol, subject=subject, seed=self._seed)
        return VirtualTime(listener, brain, RATE_HZ)

    def go_on(self, session: Session, booth: VirtualTime) -> bool:
        samples = {name: sound.samples for name, sound in self._sounds.items()}
        with Control(session.folder).hold():
            return run_session(session, self._protocol, samples, booth.booth())


def simulate_session(
    protocol: Protocol,
    data: Path,
    *,
    subject: str,
    seed: int,
    effect: float = 1.0,
    trials: int | None = None,
    eeg: bool = True,
) -> Session:
    simulation = Simulation(protocol, data, seed=seed, effect=effect, eeg=eeg)
    return simulation.run(subject, trials=trials)


def simulate_group(
    protocols: Sequence[Protocol],
    data: Path,
    count: int,
    *,
    seed: int,
    effect: float = 1.0,
    trials: int | None = None,
    eeg: bool = True,
) -> Iterator[Session]:
    """The same `count` listeners do every protocol, under the first IDs that are free for all."""
    frees = [next_subject(data, PREFIX, task_label(protocol.name)) for protocol in protocols]
    first = max(int(free.removeprefix(PREFIX)) for free in frees)
    for protocol in protocols:
        simulation = Simulation(protocol, data, seed=seed, effect=effect, eeg=eeg)
        for number in range(first, first + count):
            yield simulation.run(f"{PREFIX}{number:02}", trials=trials)
