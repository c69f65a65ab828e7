format: 1
name: interaural-level
description: The smallest difference in level between the ears that moves a sound.
stimuli:
  - {name: centre, sound: tone, frequency: 4 kHz, duration: 250 ms, level: 60 dB SPL}
  - name: right
    sound: tone
    frequency: 4 kHz
    duration: 250 ms
    level: 60 dB SPL
    vary:
      interaural.level: {from: 0.125 dB, to: 8 dB, times: 1.414}
task:
  design: staircase
  question: Which tone was further to the right?
  reference: centre
  track: interaural.level
  rove: {level: 10 dB, each: interval}  # so that one ear alone tells little
  down: 3
  steps: [2, 2, 2, 1]
  reversals: 12
  feedback: true
analysis:
  - {hook: threshold, skip_reversals: 4, mean: geometric}
