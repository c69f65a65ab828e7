format: 1
name: chords
stimuli:
  - sound: chord
    root: 220 Hz
    duration: 200 ms
    level: 73 dB SPL
    vary:
      ratio: [2:3:4, 4:5:6, 6:7:8, 8:9:10]
task:
  design: paired_comparison
  question: Which did you prefer?
  before: 600 ms
  gap: 1 s
  respond_after: 800 ms
  repeats: 5
analysis:
  - hook: csp_ranking
    bands: [[8 Hz, 13 Hz], [20 Hz, 30 Hz], [30 Hz, 50 Hz]]
    variants: [csp]
    folds: 5
    inner_folds: 3
    permutations: 39
    cleaning: {ica: false}
