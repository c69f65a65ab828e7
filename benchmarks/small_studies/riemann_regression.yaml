format: 1
name: loudness
stimuli:
  - sound: tone
    duration: 2 s
    frequency: B4
    vary:
      level: {from: 85 dB SPL, to: 37 dB SPL, step: 12 dB}
task: {design: single, before: 500 ms, after: 500 ms, repeats: 8}
analysis:
  - hook: riemann_regression
    bands: [[4 Hz, 7 Hz], [14 Hz, 30 Hz]]
    keep_channels: [6]
    variants: [ridge]
    folds: 5
    permutations: 39
