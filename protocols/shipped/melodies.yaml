# After Kumagai, Arvaneh, Okawa, Wada and Tanaka: does the EEG follow a familiar melody differently?
# Ten public-domain tunes, written down from memory by a language model, and ten generated ones.
# Each generated tune is a known one's pitches and note lengths in a new order, so it has the same
# range and note rate, and about the same mean step.
format: 1
name: melodies
description: Familiarity of ten well-known and ten generated melodies.

stimuli:
  - sound: melody
    timbre: piano
    tempo: 150 bpm
    duration: 32 s
    loop: true
    level: 65 dB SPL
    # To play your own MIDI files, replace all the cases with:  file: my-folder
    cases:
      - name: twinkle-twinkle  # French folk tune
        notes: |
          C4 C4 G4 G4 | A4 A4 G4:2 | F4 F4 E4 E4 | D4 D4 C4:2 | G4 G4 F4 F4 | E4 E4 D4:2 |
          G4 G4 F4 F4 | E4 E4 D4:2 | C4 C4 G4 G4 | A4 A4 G4:2 | F4 F4 E4 E4 | D4 D4 C4:2 |
      - name: ode-to-joy  # Beethoven
        notes: |
          E4 E4 F4 G4 | G4 F4 E4 D4 | C4 C4 D4 E4 | E4:1.5 D4:0.5 D4:2 | E4 E4 F4 G4 |
          G4 F4 E4 D4 | C4 C4 D4 E4 | D4:1.5 C4:0.5 C4:2 | D4 D4 E4 C4 |
          D4 E4:0.5 F4:0.5 E4 C4 | D4 E4:0.5 F4:0.5 E4 D4 | C4 D4 G3:2 | E4 E4 F4 G4 |
          G4 F4 E4 D4 | C4 C4 D4 E4 | D4:1.5 C4:0.5 C4:2 |
      - name: frere-jacques  # French round
        notes: |
          F4 G4 A4 F4 | F4 G4 A4 F4 | A4 Bb4 C5:2 | A4 Bb4 C5:2 |
          C5:0.5 D5:0.5 C5:0.5 Bb4:0.5 A4 F4 | C5:0.5 D5:0.5 C5:0.5 Bb4:0.5 A4 F4 | F4 C4 F4:2 |
          F4 C4 F4:2 |
      - name: jingle-bells  # Pierpont
        notes: |
          E4 E4 E4:2 | E4 E4 E4:2 | E4 G4 C4:1.5 D4:0.5 | E4:4 | F4 F4 F4:1.5 F4:0.5 |
          F4 E4 E4 E4:0.5 E4:0.5 | E4 D4 D4 E4 | D4:2 G4:2 | E4 E4 E4:2 | E4 E4 E4:2 |
          E4 G4 C4:1.5 D4:0.5 | E4:4 | F4 F4 F4:1.5 F4:0.5 | F4 E4 E4 E4:0.5 E4:0.5 |
          G4 G4 F4 D4 | C4:4 |
      - name: mary-had-a-little-lamb  # American nursery song
        notes: |
          B4:1.5 A4:0.5 G4 A4 | B4 B4 B4:2 | A4 A4 A4:2 | B4 D5 D5:2 | B4:1.5 A4:0.5 G4 A4 |
          B4 B4 B4 B4 | A4 A4 B4 A4 | G4:4 |
      - name: london-bridge  # English nursery song
        notes: |
          G4:1.5 A4:0.5 G4 F4 | E4 F4 G4:2 | D4 E4 F4:2 | E4 F4 G4:2 | G4:1.5 A4:0.5 G4 F4 |
          E4 F4 G4:2 | D4:2 G4:2 | E4 C4:3 |
      - name: old-macdonald  # traditional
        notes: |
          G4 G4 G4 D4 | E4 E4 D4:2 | B4 B4 A4 A4 | G4:3 D4 | G4 G4 G4 D4 | E4 E4 D4:2 |
          B4 B4 A4 A4 | G4:3 D4:0.5 D4:0.5 | G4 G4 G4 D4:0.5 D4:0.5 | G4 G4 G4:2 |
          G4:0.5 G4:0.5 G4 G4:0.5 G4:0.5 G4 | G4:0.5 G4:0.5 G4:0.5 G4:0.5 G4 G4 | G4 G4 G4 D4 |
          E4 E4 D4:2 | B4 B4 A4 A4 | G4:4 |
      - name: happy-birthday  # Mildred Hill's tune of 1893
        notes: |
          C4:0.75 C4:0.25 D4 C4 | F4 E4:2 | C4:0.75 C4:0.25 D4 C4 | G4 F4:2 |
          C4:0.75 C4:0.25 C5 A4 | F4 E4 D4 | Bb4:0.75 Bb4:0.25 A4 F4 | G4 F4:2 |
      - name: auld-lang-syne  # Scottish folk tune
        notes: |
          C4 F4:1.5 F4:0.5 F4 | A4 G4:1.5 F4:0.5 G4 | A4 F4:1.5 F4:0.5 A4 | C5 D5:3 |
          D5 C5:1.5 A4:0.5 A4 | F4 G4:1.5 F4:0.5 G4 | A4 F4:1.5 D4:0.5 D4 | C4 F4:3 |
      - name: when-the-saints  # American spiritual
        notes: |
          C4 E4 F4 G4:5 | C4 E4 F4 G4:5 | C4 E4 F4 G4:2 E4:2 | C4:2 E4:2 D4:5 |
          E4 E4 D4 C4:3 C4 | E4:2 G4:2 G4 F4:5 | E4 F4 G4:2 E4:2 | C4:2 D4:2 C4:5 |
      - name: generated-01  # matched to twinkle-twinkle
        notes: |
          A4 A4 E4 E4 | E4 F4:2 F4 | G4 G4:2 G4 | G4:2 G4 G4 | G4 G4 G4 E4 | C4:2 F4 D4 |
          D4 G4 A4 A4 | F4 D4 C4 F4 | E4 F4 F4 E4 | D4 D4:2 D4 | C4 C4 E4 E4 | F4 C4 C4:2 |
      - name: generated-02  # matched to ode-to-joy
        notes: |
          D4 D4 E4 E4 | C4:1.5 F4:2 E4:0.5 | D4 D4 C4 D4 | E4 E4 F4 F4 |
          E4 E4 E4 G4:0.5 F4:0.5 | E4 G4 F4 F4 | E4 D4 G4 G4 | D4 D4 C4 D4 |
          C4 G3:0.5 C4 C4 C4:0.5 | E4:2 F4 E4 | G4 G4 E4 D4 | D4 F4 C4 D4 | E4 E4 C4 C4 |
          C4:1.5 C4:0.5 E4:2 | E4 E4 D4 D4 | D4:1.5 D4:0.5 C4:2 |
      - name: generated-03  # matched to frere-jacques
        notes: |
          Bb4 Bb4:2 Bb4 | A4 A4:2 F4 | F4 C4 G4 A4 | A4 F4 F4 C5 |
          D5:0.5 Bb4 F4:0.5 C4:0.5 F4:0.5 C5 | C5 C5 C5:2 | C5:0.5 D5:0.5 G4 F4:0.5 F4 F4:0.5 |
          A4 A4 F4:2 |
      - name: generated-04  # matched to jingle-bells
        notes: |
          E4:4 | E4:2 G4:2 | F4:0.5 F4 E4 E4:1.5 | F4:1.5 G4 F4 G4:0.5 |
          G4:0.5 E4 E4 F4 E4:0.5 | E4 E4 D4 C4 | E4:1.5 F4 F4:0.5 E4 | D4 D4:1.5 D4:0.5 D4 |
          E4:4 | E4:2 E4 E4 | F4 E4 D4:0.5 E4 E4:0.5 | E4 F4 E4:2 | E4 G4:2 E4 | E4 F4 E4 E4 |
          E4:2 F4 C4 | C4:4 |
      - name: generated-05  # matched to mary-had-a-little-lamb
        notes: |
          G4 A4 B4:2 | A4 A4:2 A4 | A4 B4 B4 B4 | D5:2 D5 B4 | B4 G4:1.5 A4:0.5 A4 |
          B4 A4:1.5 A4 B4:0.5 | B4 A4 B4 B4 | G4:4 |
      - name: generated-06  # matched to london-bridge
        notes: |
          E4:1.5 G4:0.5 G4 A4 | G4 E4 E4:2 | E4:2 D4 F4 | F4 G4 E4:2 | F4:2 G4:2 | F4 D4:2 G4 |
          G4 A4:1.5 F4:0.5 F4 | G4 C4:3 |
      - name: generated-07  # matched to old-macdonald
        notes: |
          G4 G4 G4 A4 | A4 G4 G4:2 | B4 G4:3 | G4 E4 E4 D4 | D4:2 G4 G4 | D4:0.5 D4:3 E4:0.5 |
          E4:2 G4 G4 | G4 G4:0.5 A4:0.5 G4:0.5 G4:0.5 G4 | B4 G4 G4 G4 | G4 E4 D4 D4 |
          G4 A4 G4 D4 | D4 D4:2 G4 | G4 A4 B4:0.5 B4 B4:0.5 |
          G4:0.5 G4:0.5 A4 B4 G4:0.5 G4:0.5 | D4 D4 E4 G4 | G4:4 |
      - name: generated-08  # matched to happy-birthday
        notes: |
          Bb4:2 F4 | C4 C4:0.75 F4 E4:0.25 | C4 E4:0.75 D4:0.25 D4 | F4:0.25 A4 A4 G4:0.75 |
          C4 C4 G4 | C5:0.25 Bb4 F4 D4:0.75 | C4:2 C4 | C4 F4:2 |
      - name: generated-09  # matched to auld-lang-syne
        notes: |
          F4:0.5 F4 C4:1.5 F4 | F4 F4:3 | F4:1.5 F4 F4 F4:0.5 | G4 G4 A4:1.5 G4:0.5 |
          D4 C4 D4:1.5 A4:0.5 | D5 C5:1.5 D5:0.5 A4 | G4:0.5 C5 A4 A4:1.5 | A4 F4:3 |
      - name: generated-10  # matched to when-the-saints
        notes: |
          F4:2 E4:5 F4:2 | E4 C4:2 D4 E4:2 | C4 C4 C4 E4:3 F4 | F4:2 E4:2 G4 E4 F4 |
          D4:5 G4 C4 C4 | E4 G4:5 C4 D4 | E4:5 G4 E4:2 E4:2 | G4:2 G4:2 C4:5 |

task:
  design: single
  instructions: |
    You will hear melodies of about half a minute.
    Sit still and look at the cross. After each, say whether you knew it before today.

    {keys}

    Press the space bar to start.
  question: Did you know this melody before today?
  categories: [familiar, unfamiliar]
  keys: [f, j]
  balance_keys: true
  before: 2 s
  after: 1 s
  repeats: 2
  break_every: 10

analysis:
  - hook: envelope_familiarity
