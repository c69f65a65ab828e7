"""Stimuli as the samples that a rig's sound card is sent, and the levels that they give."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from protocols.protocol import Protocol
from protocols.stimulus import Stimulus
from stimuli_gen import headphones, levels
from stimuli_gen.calibration import Calibration
from stimuli_gen.refusal import Refusal
from stimuli_gen.sound import Samples

_MAX_LISTED = 10


@dataclass(frozen=True, eq=False)
class Reading:
    """What a sound level meter at one ear would show, as mean squares."""

    unweighted: float
    a_weighted: float
    peak: float  # the largest squared sample, unweighted
    energy: float  # A-weighted, times the seconds of the whole sound
    fast: Samples  # A-weighted, through the sound and a little beyond


@dataclass(frozen=True, eq=False)
class Rendered:
    samples: NDArray[np.float32]  # (n, 2): left and right
    rate_hz: int
    peak: float
    body: slice | None  # where the level is measured; None for the whole
    calibration: Calibration | None

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz

    @cached_property
    def readings(self) -> tuple[Reading, ...]:
        """For each ear, measured from the samples; none without a calibration."""
        if (calibration := self.calibration) is None:
            return ()
        left = self._reading(calibration, 0)
        alike = _ears_alike(calibration) and np.array_equal(*self.samples.T)
        return left, left if alike else self._reading(calibration, 1)

    @cached_property
    def levels(self) -> dict[str, float | None]:
        """At the louder ear; None where unknown or silent."""
        powers = {
            "level_dbfs": levels.power(self.samples, self.body),
            "level_db_spl": max((ear.unweighted for ear in self.readings), default=0.0),
            "level_dba": max((ear.a_weighted for ear in self.readings), default=0.0),
            "max_dba": max((ear.fast.max() for ear in self.readings), default=0.0),
            "peak_dbfs": self.peak**2 / 2,
        }
        return {key: round(levels.decibels(p), 3) if p else None for key, p in powers.items()}

    def _reading(self, calibration: Calibration, ear: int) -> Reading:
        heard = headphones.at_ear(self.samples[:, ear], self.rate_hz, calibration, ear)
        weighted = levels.filtered(heard, self.rate_hz, levels.a_bins)
        return Reading(
            levels.power(heard, self.body, len(self.samples)),
            levels.power(weighted, self.body, len(self.samples)),
            float(max(heard.max(), -heard.min())) ** 2,
            levels.power(weighted) * len(weighted) / self.rate_hz,
            levels.fast_meter(weighted, self.rate_hz),
        )


def render_stimuli(
    protocol: Protocol, *, rate_hz: int, calibration: Calibration | None
) -> dict[str, Rendered]:
    """Every stimulus by its name. Refuses any that would clip or that needs a calibration."""
    rendered, faults = {}, []
    for stimulus in protocol.stimuli:
        if calibration is None and (unit := stimulus.source.level_unit) != "dBFS":
            raise Refusal(
                f"{stimulus.where}: a level in {unit} needs a calibration, and the rig has none. "
                'Run "tonebooth calibrate", or give the level in dBFS.'
            )
        try:
            rendered[stimulus.name] = _render(stimulus, rate_hz, calibration)
        except Refusal as refusal:
            faults.append(f"{stimulus.where}: {stimulus.name}: {refusal}")
    if len(faults) > _MAX_LISTED:
        faults[_MAX_LISTED:] = [f"... and {len(faults) - _MAX_LISTED} more."]
    if faults:
        raise Refusal("\n".join(faults))
    return rendered


def _render(stimulus: Stimulus, rate_hz: int, calibration: Calibration | None) -> Rendered:
    shaped = stimulus.source.render(rate_hz)
    mono = shaped.samples.ndim == 1
    ears = [shaped.samples] * 2 if mono else list(shaped.samples.T)
    if calibration and stimulus.source.level_unit != "dBFS":
        left = headphones.for_card(ears[0], rate_hz, calibration, 0)
        alike = mono and _ears_alike(calibration)
        ears = [left, left if alike else headphones.for_card(ears[1], rate_hz, calibration, 1)]
    with np.errstate(over="ignore"):  # refused below
        samples = np.stack(ears, axis=1, dtype=np.float32)
    peak = float(max(samples.max(), -samples.min()))
    if peak > 1.0:
        over_db = np.ceil(200 * np.log10(peak)) / 10
        advice = (
            "" if stimulus.source.level_unit == "dBFS" else ", or turn the rig up and calibrate"
        )
        raise Refusal(
            f"it would clip, {over_db:g} dB over full scale. Lower its level by that much{advice}."
        )
    return Rendered(samples, rate_hz, peak, shaped.body, calibration)


def _ears_alike(calibration: Calibration) -> bool:
    return len(set(zip(calibration.full_scale_db, calibration.response, strict=True))) == 1
