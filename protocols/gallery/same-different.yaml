format: 1
name: same-different
description: Whether a chord is told from one with a flattened third, as d′.
stimuli:
  - sound: chord
    duration: 500 ms
    level: 60 dBA
    cases:
      - {name: just, notes: [220 Hz, 275 Hz, 330 Hz]}
      - {name: flat, notes: [220 Hz, 273 Hz, 330 Hz]}
task:
  design: same_different
  rove: {level: 6 dB, step: 1 dB}
  repeats: 20
  practice: 4
  feedback: true
analysis:
  - {hook: psychometric}
