format: 1
name: slider
description: The roughness of a modulated tone, on a continuous scale.
stimuli:
  - sound: tone
    frequency: 1 kHz
    duration: 1 s
    level: 60 dB SPL
    vary:
      am.rate: {from: 10 Hz, to: 320 Hz, times: 2}
task:
  design: single
  question: How rough was it?
  slider: {from: 0, to: 100, ends: [smooth, very rough]}
  replays: 2
  repeats: 4
  progress: true
analysis:
  - {hook: answers}
