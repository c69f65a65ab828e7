format: 1
name: steady-state
description: The brain's following of a tone that is modulated at 40 Hz.
stimuli:
  - sound: tone
    frequency: 1 kHz
    am: {rate: 40 Hz}
    duration: 4 s
    level: 70 dB SPL
task:
  design: single
  instructions: "Stay awake, and keep still.\n\nPress the space bar to start."
  before: [1 s, 1.5 s]
  repeats: 60
analysis:
  - {hook: steady_state, frequencies: [40 Hz]}
