format: 1
name: deviant-note
description: Whether a note outside the key is noticed.
stimuli:
  - sound: melody
    tempo: 200 bpm
    level: 60 dBA
    cases:
      - {name: rising, notes: "C4 D4 E4 F4 G4 E4 C4", answer: no}
      - {name: rising_wrong, notes: "C4 D4 E4 F#4 G4 E4 C4", answer: yes}
      - {name: falling, notes: "C5 B4 A4 G4 E4 D4 C4", answer: no}
      - {name: falling_wrong, notes: "C5 B4 Ab4 G4 E4 D4 C4", answer: yes}
    vary:
      transpose: [0 semitones, 3 semitones]
task:
  design: single
  question: Was there a wrong note?
  categories: [yes, no]
  repeats: 6
analysis:
  - {hook: psychometric}
