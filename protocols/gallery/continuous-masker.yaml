format: 1
name: continuous-masker
description: The threshold of a tone in a noise that never stops.
stimuli:
  - sound: tone
    frequency: 1 kHz
    duration: 200 ms
    vary:
      level: {from: 20 dB SPL, to: 66 dB SPL, step: 2 dB}
task:
  design: staircase
  question: Which interval held the tone?
  background: {sound: noise, band: [100 Hz, 8 kHz], level: 20 dB SPL/Hz}
  down: 3
  steps: [4, 2, 2, 1]
  reversals: 12
  feedback: true
analysis:
  - {hook: threshold, skip_reversals: 4}
