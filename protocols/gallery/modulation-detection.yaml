format: 1
name: modulation-detection
description: The least amplitude modulation that is heard, at three rates.
stimuli:
  - {name: steady, sound: noise, fresh: true, duration: 500 ms, level: 60 dB SPL}
  - name: modulated
    sound: noise
    fresh: true
    duration: 500 ms
    level: 60 dB SPL           # with the modulation, so that power is no cue
    vary:
      am.rate: [8 Hz, 64 Hz, 256 Hz]
      am.depth: {from: -34 dB, to: -2 dB, step: 2 dB}
task:
  design: staircase
  question: Which noise fluttered?
  reference: steady
  track: am.depth
  per: am.rate
  intervals: 3
  steps: [3, 2, 2, 1]
  reversals: 12
  feedback: true
analysis:
  - {hook: threshold, skip_reversals: 4}
