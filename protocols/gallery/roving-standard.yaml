format: 1
name: roving-standard
description: Trains of tones, in which each deviant becomes the next standard.
stimuli:
  - sound: tone
    duration: 70 ms
    level: 70 dB SPL
    vary:
      frequency: {from: 500 Hz, to: 800 Hz, step: 50 Hz}
task:
  design: roving
  instructions: "Ignore the tones, and keep still.\n\nPress the space bar to start."
  train: [4, 10]
  soa: 500 ms
  length: 200
  repeats: 6
analysis:
  - {hook: erp, column: role, contrast: [deviant, standard], window: [-100 ms, 400 ms]}
