"""What a session asks of a listener's ears, checked before anything plays."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from protocols.plan import Plan
from protocols.protocol import Protocol
from protocols.rendering import Rendered
from stimuli_gen.levels import FAST_S, allowed_s, decibels, meter_step
from stimuli_gen.refusal import Refusal

CEILING_DBA = 115.0  # whatever the rig file says
_PEAK_CEILING_DB = 140.0  # NIOSH's for impulses
_ROUNDING_DB = 0.05  # lets a sound be set to the limit itself


@dataclass(frozen=True)
class Exposure:
    trials: int
    duration_s: float
    max_dba: float | None  # Fast; None without a calibration
    dose_percent: float | None  # of NIOSH's daily dose; of an adaptive design, the worst case


def assess(
    protocol: Protocol, rendered: Mapping[str, Rendered], *, limit_dba: float = 90.0
) -> Exposure:
    """Refuses a sound above the limit, and a session above the daily dose."""
    plan = Plan(protocol, seed=0, listener=1)
    duration_s = plan.seconds_left({name: sound.duration_s for name, sound in rendered.items()})
    if not rendered:
        return Exposure(plan.expected_trials, duration_s, 0.0, 0.0)
    if not all(sound.readings for sound in rendered.values()):
        return Exposure(plan.expected_trials, duration_s, None, None)
    maxima_dba = _maxima_dba(rendered, plan.shortest_gap_s)
    loudest = max(protocol.stimuli, key=lambda stimulus: maxima_dba[stimulus.name])
    max_dba, limit_dba = max(maxima_dba[loudest.name], 0.0), min(limit_dba, CEILING_DBA)
    if max_dba > limit_dba + _ROUNDING_DB:
        advice = (
            ", or raise safety.max_level in the rig file if your ethics approval allows it"
            if max_dba <= CEILING_DBA
            else f". No rig may pass {CEILING_DBA:g} dBA"
        )
        raise Refusal(
            f"{loudest.where}: {loudest.name} reaches {max_dba:.1f} dBA (fast maximum), above the "
            f"limit of {limit_dba:g} dBA. Lower its level{advice}."
        )
    _check_peaks(protocol, rendered)
    dose_percent = max(_dose_percent(plan, rendered, ear) for ear in (0, 1))
    if dose_percent > 100:
        raise Refusal(
            f"{protocol.path}: the session {'can give' if plan.adaptive else 'gives'} "
            f"{dose_percent:.0f} % of the NIOSH daily noise dose. Use fewer trials, or lower the "
            f"levels by {math.ceil(3 * math.log2(dose_percent / 100))} dB."
        )
    return Exposure(plan.expected_trials, duration_s, max_dba, dose_percent)


def _check_peaks(protocol: Protocol, rendered: Mapping[str, Rendered]) -> None:
    """A click or a deep rumble can be far stronger than its A-weighted level shows."""
    for stimulus in protocol.stimuli:
        peak_db = decibels(max(ear.peak for ear in rendered[stimulus.name].readings))
        if peak_db > _PEAK_CEILING_DB:
            raise Refusal(
                f"{stimulus.where}: {stimulus.name} peaks at {peak_db:.1f} dB SPL, above the "
                f"limit of {_PEAK_CEILING_DB:g} dB for any rig. Lower its level."
            )


def _maxima_dba(rendered: Mapping[str, Rendered], gap_s: float) -> dict[str, float]:
    """Each sound's highest reading in any order of play.

    A meter has not fallen back when short sounds follow closely, so each sound starts from the
    most that an endless train of any one of them could leave on it.
    """
    highest = dict.fromkeys(rendered, 0.0)
    for ear in (0, 1):
        left_over = 0.0
        for sound in rendered.values():
            at_end = sound.readings[ear].fast[len(sound.samples) // meter_step(sound.rate_hz)]
            kept = math.exp(-(gap_s + sound.duration_s) / FAST_S)
            left_over = max(left_over, at_end * math.exp(-gap_s / FAST_S) / (1 - kept))
        for name, sound in rendered.items():
            fast, step_s = sound.readings[ear].fast, meter_step(sound.rate_hz) / sound.rate_hz
            falling = left_over * np.exp(-np.arange(1, len(fast) + 1) * step_s / FAST_S)
            highest[name] = max(highest[name], float((fast + falling).max()))
    return {name: decibels(power) for name, power in highest.items()}


def _dose_percent(plan: Plan, rendered: Mapping[str, Rendered], ear: int) -> float:
    """Every sound counts, though NIOSH would leave out those below 80 dBA.

    What the answers or the seed choose, as in the practice, counts as the loudest sound.
    """
    doses = {}
    for name, sound in rendered.items():
        power = sound.readings[ear].energy / sound.duration_s
        doses[name] = 100 * sound.duration_s / allowed_s(max(decibels(power), -200.0))
    if plan.adaptive:
        sounds = plan.most_trials * max(len(trial.sounds) for trial in plan.rehearsal)
        return sounds * max(doses.values())
    loudest = max(doses.values())
    return sum(
        loudest if trial.practice else doses[name]
        for trial in plan.rehearsal
        for name in trial.sounds
    )
