format: 1
name: categorical-loudness
description: The growth of loudness, on eleven categories.
stimuli:
  - sound: noise
    center: 1 kHz
    width: 4 semitones
    duration: 1 s
    vary:
      level: {from: 10 dB SPL, to: 80 dB SPL, step: 10 dB}
task:
  design: single
  question: How loud was it?
  rating: {from: 0, to: 10}
  labels: [not heard, very soft, "", soft, "", medium, "", loud, "", very loud, too loud]
  repeats: 3
analysis:
  - {hook: answers}
