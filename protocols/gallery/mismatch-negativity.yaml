format: 1
name: mismatch-negativity
description: The brain's response to a rare change in pitch, with no task.
stimuli:
  - sound: tone
    duration: 75 ms
    level: 70 dB SPL
    cases:
      - {name: standard, frequency: 1000 Hz}
      - {name: deviant, frequency: 1100 Hz}
task:
  design: oddball
  instructions: "Ignore the tones, and keep still.\n\nPress the space bar to start."
  standard: standard
  deviants: 15 %
  soa: 500 ms
  length: 200
  repeats: 5
analysis:
  - hook: erp
    column: stimulus
    contrast: [deviant, standard]
    window: [-100 ms, 400 ms]
    measures: {MMN: {window: [100 ms, 250 ms], peak: negative}}
