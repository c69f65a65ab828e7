format: 1
name: equal-loudness
description: Ratings of tones at one loudness level, and of noises at one programme loudness.
stimuli:
  - sound: tone
    duration: 1 s
    level: 60 phon             # by ISO 226
    vary:
      frequency: [125 Hz, 500 Hz, 2 kHz, 8 kHz]
  - sound: noise
    duration: 1 s
    level: -45 LUFS            # of the samples: `check --rig` shows the level at the ear
    vary:
      color: [white, pink, brown]
task:
  design: single
  question: How pleasant was it?
  rating: {from: 1, to: 7, ends: [not at all, very]}
  repeats: 4
analysis:
  - {hook: answers}
