"""Protocols that the first release accepted, and what it made of them.

`released.json` is this module's output when run on that release. It is never written again.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from protocols import load_protocol, render_stimuli
from stimuli_gen import Calibration

SHIPPED = "chords echo echo-listen frequency loudness melodies sounds threshold"
UNEVEN = Calibration((105.0, 103.0), (((200.0, -4.0), (4000.0, 5.0)), ((3000.0, -3.0),)))
RIGS = ((48000, Calibration((110.0, 110.0))), (44100, UNEVEN))

_TONE = "sound: tone, frequency: 1 kHz, duration: 200 ms"
_TWO = f"{{name: a, {_TONE}, level: 60 dB SPL}}, {{name: b, {_TONE}, level: 50 dBA}}"
_LADDER = (
    f"{{name: base, {_TONE}, level: 40 dB SPL, vary: {{ear: [left, right]}}}}, "
    f"{{{_TONE}, vary: {{ear: [left, right], level: [42 dB SPL, 44 dB SPL, 46 dB SPL]}}}}"
)
_SOUNDS = (
    f"{_TONE}, level: -20 dBFS, harmonics: 12, rolloff: 6 dB, am: {{rate: 9 Hz, depth: 35 %}}",
    f"{_TONE}, level: 60 dBA, fm: {{rate: 5 Hz, depth: 50 cents}}, am: {{rate: 9 Hz}}, ear: left",
    f"{_TONE}, level: 60 dB SPL, glide_to: 2 kHz, level_glide: 9 dB, harmonic_levels: [0 dB, 3 dB]",
    f"{_TONE}, level: 60 dB SPL, vary: {{timbre: [piano, harp, fm_voice, pad, scream, wind]}}",
    f"{_TONE}, level: 60 dB SPL, envelope: {{decay: 50 ms, sustain: -6 dB, shape: linear}}",
    "sound: tone, frequency: 4 kHz, duration: 4 ms, level: 60 dB SPL",
    "sound: chord, duration: 300 ms, level: 60 dBA, root: C4, vary: {ratio: ['4:5:6', '2:3']}",
    "sound: chord, duration: 300 ms, level: 60 dB SPL, notes: C4 E4 G4, harmonics: 3",
    "sound: noise, duration: 250 ms, level: 60 dB SPL, vary: {color: [pink, brown], seed: [0, 7]}",
    "sound: noise, duration: 250 ms, level: 60 dBA, center: 2 kHz, width: 1 octave, ear: right",
    "sound: melody, notes: 'C4 E4:0.5 r:1/2 C4+G4', tempo: 240 bpm, level: 60 dB SPL",
    "sound: melody, notes: A4 B4, duration: 1.3 s, loop: true, transpose: 3 st, level: 60 dBA",
    "sound: recording, file: clips, level: 55 dB SPL, vary: {ear: [both, left]}",
    "sound: recording, file: clips/2.wav, start: 50 ms, duration: 1 s, loop: true, level: -30 dBFS",
    f"sound: echo, direct: {{{_TONE}}}, level: 60 dB SPL, vary: {{delay: [0 ms, 7.31 ms, 40 ms]}}",
    "sound: echo, direct: {sound: recording, file: clips/2.wav}, delay: [5 ms, 30 ms], "
    "gain: [-3 dB, -6 dB], duration: 200 ms, level: 60 dBA",
    f"sound: mix, level: 60 dB SPL, duration: 400 ms, parts: [{{{_TONE}, onset: 33.3 ms}}, "
    "{sound: noise, gain: -10 dB}, {sound: noise, ear: left}]",
    f"sound: mix, parts: [{{{_TONE}, level: 50 dB SPL, ear: left}}, {{sound: silence, duration: "
    f"50 ms}}, {{{_TONE}, level: 55 dBA}}], vary: {{parts.3.onset: [0 ms, 0.3 ms, 100 ms]}}",
    f"sound: mix, duration: 1 s, level: 60 dB SPL, parts: [{{{_TONE}, every: 220 ms, "
    "jitter: 20 ms}]",
    f"sound: mix, duration: 100 ms, parts: [{{{_TONE}, level: 60 dB SPL}}]",
    f"{_TONE}, cases: [{{name: x, level: 50 dB SPL}}, {{level: 60 dB SPL, ear: left}}]",
    "sound: tone, duration: 1 s, level: -9 dBFS, vary: {frequency: {from: A3, to: A4, step: 5 st}}",
)
_TASKS = (
    (_TWO, "single, categories: [yes, no], labels: [Y, N], repeats: 2, order: listed, practice: 1"),
    (_TWO, "single, rating: {from: 0, to: 9, ends: [soft, loud]}, question: How, timeout: 2 s"),
    (_TWO, "single, rating: {from: 1, to: 3}, keys: [a, s, d], balance_keys: true, question: ''"),
    (_TWO, "single, before: [1 s, 2 s], after: 500 ms, break_every: 5, instructions: Listen"),
    (_TWO, "paired_comparison, labels: [A, B], gap: 1 s, repeats: 3, respond_after: 1 s"),
    (_TWO, "paired_comparison, pairs: adaptive, trials: 9, question: 'Which did you prefer?'"),
    (_TWO, "oddball, standard: a, deviants: 20 %, spacing: 1, soa: [0.5 s, 0.6 s], length: 20"),
    (_TWO, "oddball, standard: a, deviants: 15 %, spacing: 2, soa: 1 s, length: 40, repeats: 1"),
    (_TWO, "alternating, reference: a, gap: 300 ms, repeats: 2"),
    (_LADDER, "staircase, reference: base, per: ear, intervals: 3, start: 44 dB SPL, down: 3"),
    (_LADDER, "staircase, reference: base, steps: [2, 1], reversals: 6, max_trials: 50, up: 2"),
    (_LADDER, "staircase, reference: base, track: level, down: 2, up: 1, steps: 1, gap: 500 ms"),
    (_LADDER.partition("}}, ")[2], "staircase, feedback: [Right, Wrong], labels: [A, B]"),
)
WRITTEN = (*((f"{{{sound}}}", "single") for sound in _SOUNDS), *_TASKS)


def protocols_in(folder):
    (folder / "clips").mkdir()
    chirp = 0.3 * np.sin(np.arange(12000) ** 2 / 30000)
    for name, samples in (("1", chirp), ("2", np.c_[chirp, chirp[::-1] / 2])):
        soundfile.write(folder / f"clips/{name}.wav", samples, 32000, "PCM_16")
    for index, (stimuli, task) in enumerate(WRITTEN):
        text = f"format: 1\nname: old\nstimuli: [{stimuli}]\ntask: {{design: {task}}}\n"
        (folder / "old.yaml").write_text(text, encoding="utf-8")
        yield str(index), load_protocol(folder / "old.yaml")
    for name in SHIPPED.split():
        yield name, load_protocol(name)


def fingerprints(protocol, rig):
    """For each stimulus: its length, and each ear's projection on a fixed noise, to the norm."""
    found = {}
    for name, sound in render_stimuli(protocol, rate_hz=rig[0], calibration=rig[1]).items():
        samples = sound.samples.astype(float)
        probe = (np.random.PCG64(1).random_raw(len(samples)) >> 63) - 0.5
        norm = np.linalg.norm(samples) or 1.0
        values = (np.log(norm), *(probe @ samples / norm))
        found[name] = [len(samples), *(round(float(value), 7) for value in values)]
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lines = [
            f'"{key}": '
            + json.dumps(
                [study.digest, *(fingerprints(study, r) for r in RIGS[: 1 + key.isdigit()])]
            )
            for key, study in protocols_in(Path(scratch))
        ]
    print("{\n" + ",\n".join(lines) + "\n}")
