format: 1
name: intensity-difference
description: The smallest step in level that is heard.
stimuli:
  - {name: base, sound: tone, frequency: 1 kHz, duration: 300 ms, level: 60 dB SPL}
  - name: louder
    sound: tone
    frequency: 1 kHz
    duration: 300 ms
    vary:
      level: {from: 60.2 dB SPL, to: 66 dB SPL, step: 0.2 dB}
task:
  design: staircase
  question: Which tone was louder?
  reference: base
  down: 3
  steps: [4, 2, 2, 1]
  reversals: 12
  feedback: true
analysis:
  - {hook: threshold, skip_reversals: 4}
