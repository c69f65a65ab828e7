format: 1
name: small-oddball
stimuli:
  - sound: tone
    duration: 75 ms
    level: 70 dB SPL
    cases:
      - {name: standard, frequency: 1000 Hz}
      - {name: deviant, frequency: 1200 Hz}
task: {design: oddball, standard: standard, deviants: 20 %, soa: 500 ms, length: 100, repeats: 3}
analysis:
  - {hook: erp, column: stimulus, contrast: [deviant, standard], window: [-100 ms, 400 ms], permutations: 99}
