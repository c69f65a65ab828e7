format: 1
name: digits-in-noise
description: The signal-to-noise ratio at which half of the digit triplets are understood.
stimuli:
  - sound: mix
    duration: 1.8 s
    parts:
      - {sound: noise, color: pink, band: [100 Hz, 8 kHz], level: 62 dB SPL}
      # A synthetic voice: put your own recordings, each named for its digits, in its place.
      - {sound: recording, file: synthetic-triplets, onset: 250 ms}
    answer: {from_file: all}
    vary:
      parts.2.snr: {from: -18 dB, to: 2 dB, step: 2 dB}
task:
  design: staircase
  question: Type the three digits.
  intervals: 1
  typed: digits
  track: parts.2.snr
  start: 0 dB
  down: 1
  max_trials: 23
  reversals: 23
analysis:
  - {hook: threshold, skip_trials: 4}
