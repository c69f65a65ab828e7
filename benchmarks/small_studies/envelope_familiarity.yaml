format: 1
name: melodies
stimuli:
  - sound: melody
    tempo: 150 bpm
    duration: 20 s
    loop: true
    level: 65 dB SPL
    vary:
      notes: [C4 E4:0.5 G4:1.5 D4, D4:0.5 F4:0.5 A4 r C4, E4:1.5 C4:0.5 G4 G4:0.5]
      transpose: [0 semitones, 2 semitones, 5 semitones, 7 semitones]
task:
  design: single
  question: Did you know it?
  categories: [familiar, unfamiliar]
  before: 500 ms
  repeats: 2
analysis:
  - {hook: envelope_familiarity, classifiers: [rbf], as_in_paper: false, permutations: 39}
