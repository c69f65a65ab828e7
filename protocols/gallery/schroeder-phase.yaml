format: 1
name: schroeder-phase
description: Masking by two complexes that differ only in the direction of their phase sweep.
define:
  - &masker {sound: tone, frequency: 100 Hz, harmonics: 20, lowest_harmonic: 2, level: 70 dB SPL}
  - &phases [schroeder+, schroeder-]
stimuli:
  - {name: buzz, sound: mix, duration: 320 ms, parts: [*masker], vary: {parts.1.phase: *phases}}
  - name: tone
    sound: mix
    duration: 320 ms
    parts: [*masker, {sound: tone, frequency: 1.1 kHz, onset: 30 ms, duration: 260 ms}]
    vary:
      parts.1.phase: *phases
      parts.2.level: {from: 20 dB SPL, to: 74 dB SPL, step: 3 dB}
task:
  design: staircase
  question: Which buzz held a tone?
  reference: buzz
  track: parts.2.level
  per: parts.1.phase
  intervals: 3
  steps: [3, 2, 2, 1]
  reversals: 12
  feedback: true
analysis:
  - {hook: threshold, skip_reversals: 4}
