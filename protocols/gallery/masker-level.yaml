format: 1
name: masker-level
description: The level at which a masker just hides a fixed probe, as in a tuning curve.
define:
  - &masker {sound: tone, duration: 200 ms}
  - &varied
    parts.1.frequency: [1.6 kHz, 2 kHz, 2.2 kHz]
    parts.1.level: {from: 10 dB SPL, to: 85 dB SPL, step: 3 dB}
stimuli:
  - {name: masker, sound: mix, duration: 230 ms, parts: [*masker], vary: *varied}
  - name: probe
    sound: mix
    duration: 230 ms
    parts:
      - *masker
      - {sound: tone, frequency: 2 kHz, onset: 205 ms, duration: 20 ms, level: 35 dB SPL}
    vary: *varied
task:
  design: staircase
  question: Which tone was followed by a blip?
  reference: masker            # takes the target's masker level in each trial
  track: parts.1.level
  easier: smaller
  per: parts.1.frequency
  intervals: 3
  steps: [3, 2, 2, 1]
  reversals: 12
analysis:
  - {hook: threshold, skip_reversals: 4}
