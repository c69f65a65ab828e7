format: 1
name: room
description: How distant a melody seems through each of several impulse responses.
stimuli:
  - sound: melody
    notes: "C4 E4 G4 C5"
    tempo: 300 bpm
    level: 60 dBA
    filter:
      impulse: synthetic-rooms  # decaying noise: put stereo responses of rooms or heads there
task:
  design: single
  question: How far away did it seem?
  rating: {from: 1, to: 7, ends: [at my ear, far away]}
  repeats: 8
analysis:
  - {hook: answers}
