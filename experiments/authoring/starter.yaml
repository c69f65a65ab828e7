# "tonebooth check" finds mistakes in this file, and "tonebooth render" lets you hear its sounds.
format: 1
name: starter
description: Pleasantness of tones.

stimuli:
  - sound: tone                # or chord, noise, melody, recording, echo, mix
    duration: 500 ms
    level: 60 dB SPL
    vary:                      # one stimulus for each value
      frequency: [250 Hz, 500 Hz, 1 kHz, 2 kHz]

task:
  design: paired_comparison    # or single, alternating, oddball, staircase
  instructions: |
    You will hear two tones. Choose the more pleasant one.

    {keys}

    Press the space bar to start.
  question: Which tone was more pleasant?
  practice: 2
  repeats: 5

analysis:
  - hook: thurstone
