"""A protocol rendered for a rig and assessed, and what to tell its author."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from experiments.rig.rig import Safety, load_rig
from protocols.plan import Plan
from protocols.protocol import Protocol
from protocols.rendering import Rendered, render_stimuli
from protocols.safety import Exposure, assess
from stimuli_gen.calibration import Calibration
from stimuli_gen.refusal import Refusal

ASSUMED_FULL_SCALE_DB = 100.0
_ABRUPT = 0.05  # of the peak, in a sound's first or last sample
_FAINT = 2**-13  # a peak of four steps in 16 bits
_MAX_ROWS = 24
_COLUMNS = {
    "level_db_spl": "dB SPL",
    "level_dba": "dBA",
    "max_dba": "max dBA",
    "level_dbfs": "dBFS",
    "peak_dbfs": "peak dBFS",
}


@dataclass(frozen=True)
class Review:
    protocol: Protocol
    sounds: dict[str, Rendered]
    exposure: Exposure
    limit_dba: float
    notes: list[str]

    def facts(self) -> dict[str, str]:
        exposure, plan = self.exposure, Plan(self.protocol, seed=0, listener=1)
        trials = str(exposure.trials)
        if plan.most_trials != exposure.trials:
            trials = f"about {trials}, at most {plan.most_trials}"
        if practice := self.protocol.task.practice:
            trials += f", of which {practice} for practice"
        peaks = [sound.levels["peak_dbfs"] for sound in self.sounds.values()]
        peak_dbfs = max((peak for peak in peaks if peak is not None), default=None)
        facts = {
            "Stimuli": str(len(self.sounds)),
            "Design": self.protocol.task.name,
            "Trials": trials,
            "Duration": f"about {_clock(exposure.duration_s)}, without breaks",
            "Headroom": "all is silent" if peak_dbfs is None else f"{abs(peak_dbfs):.1f} dB",
            "Loudest": "unknown without a calibration",
            "Dose": "unknown without a calibration",
            "Analysis": ", ".join(call.name for call in self.protocol.analysis) or "none",
        }
        if not self.sounds:
            del facts["Headroom"], facts["Loudest"], facts["Dose"]
        elif exposure.max_dba is not None and exposure.dose_percent is not None:
            dose = f"{exposure.dose_percent:.2f}" if exposure.dose_percent >= 0.01 else "under 0.01"
            worst = ", at worst" if plan.adaptive else ""
            facts["Loudest"] = (
                f"{exposure.max_dba:.1f} dBA (fast maximum); the limit is {self.limit_dba:g} dBA"
            )
            facts["Dose"] = f"{dose} % of the NIOSH daily dose{worst}"
        return facts

    def text(self) -> str:
        facts = [f"{name:<10}{value}" for name, value in self.facts().items()]
        table = ["", *self._table()] if self.sounds else []
        return "\n".join([f"{self.protocol.name}: no faults found.", "", *facts, *table])

    def _table(self) -> list[str]:
        width = max(len(name) for name in ("Stimulus", *self.sounds))
        rows = [
            f"{name:<{width}}{sound.duration_s:>9.3f}"
            + "".join(f"{cell:>11}" for cell in level_cells(sound).values())
            for name, sound in self.sounds.items()
        ]
        if (hidden := len(rows) - _MAX_ROWS) > 1:
            rows[_MAX_ROWS // 2 : -_MAX_ROWS // 2] = [f'... {hidden} more; "render" shows all']
        titles = "".join(f"{title:>11}" for title in _COLUMNS.values())
        return [f"{'Stimulus':<{width}}{'seconds':>9}{titles}", *rows]


def review(protocol: Protocol, rig_file: Path | None, rate_hz: int) -> Review:
    """Refuses whatever `tonebooth run` would refuse about the protocol's sounds."""
    calibration: Calibration | None = Calibration((ASSUMED_FULL_SCALE_DB,) * 2)
    safety, rate = Safety(), f"{rate_hz / 1000:g} kHz"
    notes = [
        f"With no --rig, this assumes {rate} and a full scale of {ASSUMED_FULL_SCALE_DB:g} dB SPL."
    ]
    if rig_file:
        rig = load_rig(rig_file)
        safety = rig.safety
        calibration = rig.calibration.to_calibration() if rig.calibration else None
        notes = [f"This assumes {rate}. A session uses the rate of its sound card."]
        if rig.calibration is None:
            notes.append("The rig has no calibration, so hearing safety can't be checked.")
        elif warning := rig.calibration.warning():
            notes.append(warning)
    try:
        sounds = render_stimuli(protocol, rate_hz=rate_hz, calibration=calibration)
        exposure = assess(protocol, sounds, limit_dba=safety.max_level.db)
    except Refusal as refusal:
        raise Refusal(f"{refusal}\n{notes[0]}") if rig_file is None else refusal from None
    return Review(protocol, sounds, exposure, safety.max_level.db, notes + list(_cautions(sounds)))


def level_cells(sound: Rendered) -> dict[str, str]:
    levels = {title: sound.levels[key] for key, title in _COLUMNS.items()}
    return {title: "-" if db is None else f"{db:z.1f}" for title, db in levels.items()}


def _cautions(sounds: dict[str, Rendered]) -> Iterator[str]:
    abrupt = [
        name
        for name, sound in sounds.items()
        if np.abs(sound.samples[[0, -1]]).max() > _ABRUPT * sound.peak
    ]
    if abrupt:
        yield (
            f"An abrupt start or end may click in {_some(abrupt)}. "
            'If that is not meant, add "envelope: {attack: 5 ms, release: 5 ms}".'
        )
    faint = [name for name, sound in sounds.items() if 0 < sound.peak < _FAINT]
    if faint:
        yield f"A 16-bit sound card would distort or lose {_some(faint)}. Use one with 24 bits."


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)


def _clock(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
