format: 1
name: semantic-differential
description: Four timbres, each rated between three pairs of opposites.
stimuli:
  - sound: tone
    frequency: A3
    duration: 1.5 s
    level: 60 dBA
    vary:
      timbre: [piano, harp, choir, scream]
task:
  design: single
  question: How did it sound?
  questions:
    - {name: brightness, rating: {from: 1, to: 7, ends: [dull, bright]}}
    - {name: roughness, rating: {from: 1, to: 7, ends: [smooth, rough]}}
    - {name: warmth, rating: {from: 1, to: 7, ends: [cold, warm]}}
  mouse: true
  replays: 2
  repeats: 2
analysis:
  - {hook: answers}
