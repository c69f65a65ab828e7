format: 1
name: loudness-match
description: The level at which a 4 kHz tone is as loud as one of 1 kHz.
stimuli:
  - {name: fixed, sound: tone, frequency: 1 kHz, duration: 400 ms, level: 60 dB SPL}
  - name: varied
    sound: tone
    frequency: 4 kHz
    duration: 400 ms
    vary:
      level: {from: 44 dB SPL, to: 76 dB SPL, step: 1 dB}
task:
  design: staircase
  question: Which tone was louder?
  reference: fixed
  matching: true               # no answer is right
  down: 1
  start: 70 dB SPL
  steps: [4, 2, 2, 1]
  reversals: 12
analysis:
  - {hook: threshold, skip_reversals: 4}
