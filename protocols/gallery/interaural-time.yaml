format: 1
name: interaural-time
description: The smallest delay between the ears that moves a sound.
define:
  - &band [100 Hz, 1.4 kHz]
stimuli:
  - {name: centre, sound: noise, band: *band, fresh: true, duration: 400 ms, level: 65 dB SPL}
  - name: right
    sound: noise
    band: *band
    fresh: true
    duration: 400 ms
    level: 65 dB SPL
    vary:
      interaural.delay: {from: 2.5 µs, to: 640 µs, times: 1.414}
task:
  design: staircase
  question: Which noise was further to the right?
  reference: centre
  track: interaural.delay
  down: 3
  steps: [2, 2, 2, 1]
  reversals: 12
  feedback: true
analysis:
  - {hook: threshold, skip_reversals: 4, mean: geometric}
