format: 1
name: tunings
description: Which tuning of one phrase is preferred.
stimuli:
  - sound: melody
    notes: "C4+E4 D4+F4 E4+G4 C4+E4+G4:2"
    tempo: 150 bpm
    tonic: C4
    level: 60 dBA
    vary:
      tuning: [12, just, pythagorean, meantone]
task:
  design: paired_comparison
  question: Which was better in tune?
  tie: No preference
  repeats: 3
analysis:
  - {hook: thurstone}
