format: 1
name: missing-fundamental
description: The pitch of complexes with no fundamental, or with stretched partials.
stimuli:
  - duration: 500 ms
    level: 60 dBA
    cases:
      - {name: whole, sound: tone, frequency: 200 Hz, harmonics: 8}
      - {name: missing, sound: tone, frequency: 210 Hz, harmonics: 8, lowest_harmonic: 4}
      - {name: shifted, sound: chord, notes: [830 Hz, 1030 Hz, 1230 Hz, 1430 Hz]}
      - {name: stretched, sound: chord, notes: [190 Hz, 399 Hz, 616 Hz, 838 Hz, 1064 Hz]}
task:
  design: paired_comparison
  question: Which had the higher pitch?
  gap: 500 ms
  background: {sound: noise, band: [50 Hz, 600 Hz], level: 45 dB SPL}  # masks combination tones
  repeats: 5
analysis:
  - {hook: thurstone}
