format: 1
name: hughson-westlake
description: Pure-tone audiometry, down 10 dB and up 5 dB, with catch trials.
stimuli:
  - sound: tone
    duration: 1 s
    envelope: {attack: 30 ms, release: 30 ms}
    vary:                      # tested in this order
      ear: [right, left]
      frequency: [1 kHz, 4 kHz, 500 Hz]
      # Write dB HL, here and in `start`, once your rig has its table of hearing zero.
      level: {from: -5 dB SPL, to: 70 dB SPL, step: 5 dB}
task:
  design: hughson_westlake
  per: [ear, frequency]
  start: 40 dB SPL
  catch: 10 %
analysis:
  - {hook: threshold}
