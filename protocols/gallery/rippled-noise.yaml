format: 1
name: rippled-noise
description: The weakest ripple that gives a noise a pitch.
stimuli:
  - {name: flat, sound: noise, band: [100 Hz, 4 kHz], fresh: true, duration: 400 ms, level: 60 dBA}
  - name: rippled
    sound: noise
    band: [100 Hz, 4 kHz]
    fresh: true
    duration: 400 ms
    level: 60 dBA
    filter: {ripple: {delay: 4 ms, iterations: 4}}
    vary:
      filter.ripple.gain: {from: -40 dB, to: -4 dB, step: 2 dB}
task:
  design: staircase
  question: Which noise had a pitch?
  reference: flat
  track: filter.ripple.gain
  intervals: 3
  steps: [3, 2, 2, 1]
  reversals: 12
  feedback: true
analysis:
  - {hook: threshold, skip_reversals: 4}
