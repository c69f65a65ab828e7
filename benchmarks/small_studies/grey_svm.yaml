format: 1
name: sounds
stimuli:
  - sound: tone
    duration: 6 s
    level: 65 dB SPL
    vary:
      frequency: [C4, D4, E4, F4, G4, A4, B4, C5, D5, E5, F5, G5]
task:
  design: single
  question: Did you like it?
  categories: [like, neither, dislike]
  before: 500 ms
  repeats: 3
analysis:
  - {hook: grey_svm, features: [grey], classifiers: [svm], as_in_paper: false, permutations: 39}
