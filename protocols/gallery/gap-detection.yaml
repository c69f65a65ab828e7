format: 1
name: gap-detection
description: The shortest silence that is heard in a noise.
stimuli:
  - {name: whole, sound: noise, fresh: true, duration: 500 ms, level: 65 dB SPL}
  - name: gap
    sound: noise
    fresh: true
    duration: 500 ms
    level: 65 dB SPL
    gap: {at: 250 ms}
    vary:
      gap.length: {from: 0.5 ms, to: 32 ms, times: 1.25}
task:
  design: staircase
  question: Which noise had a gap in it?
  reference: whole
  track: gap.length
  intervals: 3
  steps: [3, 2, 2, 1]
  reversals: 12
  feedback: true
analysis:
  - {hook: threshold, skip_reversals: 4, mean: geometric}
