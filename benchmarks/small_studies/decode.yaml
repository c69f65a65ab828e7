format: 1
name: tones
stimuli:
  - sound: tone
    duration: 1 s
    level: 70 dB SPL
    vary:
      frequency: [125 Hz, 4 kHz]
task: {design: single, before: 250 ms, after: 250 ms, repeats: 20}
analysis:
  - hook: decode
    column: stimulus
    bands: [[8 Hz, 13 Hz], [13 Hz, 30 Hz]]
    variants: [csp]
    folds: 5
    permutations: 39
