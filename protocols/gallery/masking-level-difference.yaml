format: 1
name: masking-level-difference
description: How much better a tone is heard in noise if one ear has it inverted.
define:
  - &noise {sound: noise, band: [100 Hz, 2 kHz], fresh: true, level: 35 dB SPL/Hz}
stimuli:
  - {name: noise, sound: mix, duration: 400 ms, parts: [*noise]}
  - name: tone
    sound: mix
    duration: 400 ms
    parts: [*noise, {sound: tone, frequency: 500 Hz, onset: 50 ms, duration: 300 ms}]
    vary:
      parts.2.interaural.phase: [0 deg, 180 deg]
      parts.2.level: {from: 22 dB SPL, to: 70 dB SPL, step: 2 dB}
task:
  design: staircase
  question: Which noise held a tone?
  reference: noise
  track: parts.2.level
  per: parts.2.interaural.phase
  intervals: 3
  steps: [4, 2, 2, 1]
  reversals: 12
  feedback: true
analysis:
  - {hook: threshold, skip_reversals: 4}
