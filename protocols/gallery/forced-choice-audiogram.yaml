format: 1
name: forced-choice-audiogram
description: Thresholds at four frequencies in one ear, by interleaved staircases.
stimuli:
  - sound: tone
    duration: 250 ms
    ear: right
    envelope: {attack: 20 ms, release: 20 ms}
    vary:
      frequency: [500 Hz, 1 kHz, 2 kHz, 4 kHz]
      level: {from: -10 dB SPL, to: 62 dB SPL, step: 3 dB}
task:
  design: staircase
  question: Which interval held the tone?
  per: frequency
  intervals: 3
  start: 50 dB SPL
  steps: [4, 2, 2, 1]
  reversals: 12
  end_at_ceiling: 4
  feedback: true
analysis:
  - {hook: threshold, skip_reversals: 4}
  - {hook: psychometric}
