"""The trials of released designs and a model listener's answers to them, in short.

Run with the first release on the path, this file prints released_trials.json.
"""

import hashlib
import json
import tempfile
from pathlib import Path

from experiments.simulation.listener import ModelListener
from protocols import Plan, load_protocol

SHIPPED = "chords echo echo-listen frequency loudness melodies sounds threshold"
FIELDS = (
    "sounds gaps_s before_s after_s question respond_after_s timeout_s correct_key feedback screen "
    "block practice details"
)
TONE = "sound: tone, duration: 200 ms"
PITCHES = "frequency: [500 Hz, 1 kHz, 2 kHz]"
LEVELS = "level: {from: 61 dB SPL, to: 76 dB SPL, step: 1 dB}"
THREE = f"[{{{TONE}, level: 60 dBA, vary: {{{PITCHES}}}}}]"
TARGETS = f"{{{TONE}, vary: {{{PITCHES}, {LEVELS}}}}}"
BESIDE = f"[{{name: base, {TONE}, level: 60 dB SPL, vary: {{{PITCHES}}}}}, {TARGETS}]"
WRITTEN = {
    "drawn": (BESIDE, "staircase, reference: base, intervals: 3, gap: [0.2 s, 1 s], practice: 3"),
    "per": (BESIDE, "staircase, reference: base, per: frequency, steps: [3, 1], break_every: 9"),
    "roved": (
        f"[{{name: base, {TONE}, frequency: 3 kHz, vary: {{{LEVELS}}}}}, {TARGETS}]",
        "staircase, reference: base, start: 70, down: 1, balance_keys: true, timeout: 2 s",
    ),
    "cents": (
        f"[{{name: base, {TONE}, frequency: A4, level: 60 dBA}}, {{{TONE}, level: 60 dBA, "
        "vary: {frequency: {from: 441 Hz, to: 500 Hz, step: 10 cents}}}]",
        "staircase, reference: base, track: frequency",
    ),
    "silent": (f"[{TARGETS}]", "staircase, up: 2, down: 3, feedback: [Yes, No], labels: [A, B]"),
    "rating": (THREE, "single, rating: {from: 1, to: 7}, repeats: 5, practice: 4"),
    "categories": (THREE, "single, categories: [low, mid, high], repeats: 5, balance_keys: true"),
    "pairs": (THREE, "paired_comparison, pairs: adaptive, trials: 20, before: [1 s, 2 s]"),
    "oddball": (THREE, "oddball, standard: tone_1kHz, soa: [0.5 s, 0.6 s], repeats: 2"),
}
NAMES = [*SHIPPED.split(), *WRITTEN]


def fingerprint(name, folder):
    if name in WRITTEN:
        stimuli, task = WRITTEN[name]
        text = f"format: 1\nname: {name}\nstimuli: {stimuli}\ntask: {{design: {task}}}\n"
        (name := folder / "study.yaml").write_text(text, encoding="utf-8")
    protocol, trials, answers = load_protocol(name), [], []
    for seed in (1, 2):
        plan = Plan(protocol, seed=seed, listener=seed)
        listener = ModelListener(protocol, subject="sim01", seed=seed)
        trials.append([plan.expected_trials, plan.most_trials])
        while (trial := plan.current) and len(trials) < 200 * seed:
            choices = [(c.key, c.label, c.chosen, c.position) for c in trial.choices]
            trials.append([*(getattr(trial, field) for field in FIELDS.split()), choices])
            reaction = listener.react(trial)
            answers.append([reaction.key, reaction.category, round(reaction.time_s, 6)])
            plan.advance(None if trial.timeout_s and len(trials) % 7 == 0 else reaction.key)
    return [
        hashlib.sha256(json.dumps(part).encode()).hexdigest()[:12] for part in (trials, answers)
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lines = (f' "{name}": {json.dumps(fingerprint(name, Path(scratch)))}' for name in NAMES)
        print("{\n" + ",\n".join(lines) + "\n}")
