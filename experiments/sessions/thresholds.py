"""A listener's thresholds of hearing: from one session's conclusion to a later one's dB SL."""

import dataclasses
from pathlib import Path
from typing import Any

from experiments.sessions.info import SessionInfo, session_name
from experiments.sessions.session import Session
from protocols.plan import Plan
from protocols.protocol import Protocol
from protocols.trial import Conclusion
from protocols.visit import Visit
from stimuli_gen.hearing import Audiogram
from stimuli_gen.refusal import Refusal

_ANY_HZ = 1000.0  # for a sound with no one frequency


def conclusion_record(
    conclusion: Conclusion, protocol: Protocol, info: SessionInfo
) -> dict[str, Any]:
    """For the journal. A threshold of hearing also gets its ear, frequency and dB SPL."""
    record = dataclasses.asdict(conclusion)
    sources = {stimulus.name: stimulus.source for stimulus in protocol.stimuli}
    levels = {stimulus.name: stimulus.levels.get("level_db_spl") for stimulus in info.stimuli}
    for threshold in record["thresholds"] if measures_hearing(protocol) else ():
        source, level_db = sources[threshold["stimulus"]], levels[threshold["stimulus"]]
        if level_db is not None and threshold["above_db"] is not None:
            frequency_hz = getattr(source, "frequency", None)
            threshold["ear"], threshold["db_spl"] = source.ear, level_db + threshold["above_db"]
            threshold["hz"] = frequency_hz if isinstance(frequency_hz, float) else _ANY_HZ
    return record


def measures_hearing(protocol: Protocol) -> bool:
    """A level found against a reference, a masker or by adjustment is no threshold of hearing."""
    plan = Plan(protocol, seed=0, listener=1)
    trial = plan.current
    masked = protocol.background or any(s.source.name == "mix" for s in protocol.stimuli)
    detects = trial and (trial.correct_key or trial.detection)
    compares = getattr(protocol.task, "reference", None)
    varies = "level" in protocol.parameter_units
    return bool(plan.adaptive and detects and varies and not (masked or compares))


def earlier_thresholds(data: Path, subject: str, session: str) -> Audiogram | None:
    """The latest for each ear and frequency, among this visit's sessions."""
    folders = (data / "sessions").glob(session_name(subject, session, "*"))
    ears: dict[str, dict[float, float]] = {"left": {}, "right": {}}
    for one in sorted(map(Session.open, folders), key=lambda one: one.info.created):
        for threshold in one.history.conclusion.get("thresholds", ()):
            for ear, points in ears.items():
                if threshold.get("ear") in (ear, "both"):
                    points[threshold["hz"]] = round(threshold["db_spl"], 2)
    return Audiogram.of(**ears) if any(ears.values()) else None


def check_order(visit: Visit) -> None:
    """Refuses a visit in which, for some listener, dB SL would come before any threshold."""
    for group in visit.groups:
        for step in group:
            if step.protocol.needs_thresholds:
                raise Refusal(
                    f"{visit.path}: {step.protocol.name} has levels in dB SL, but no threshold in "
                    'quiet is sure to be measured before it. Put "threshold" first.'
                )
        if any(measures_hearing(step.protocol) for step in group):
            return
