# A hearing check before a study. It is no clinical audiogram: levels are in dB SPL, not dB HL.
# The softest tones need a quiet room and a sound card with 24 bits.
format: 1
name: threshold
description: The softest 1 kHz tone that each ear hears, by staircase.

stimuli:
  - sound: tone
    frequency: 1 kHz           # for more frequencies, move this under `vary` and add it to `per`
    duration: 300 ms
    envelope: {attack: 20 ms, release: 20 ms}
    vary:
      ear: [left, right]
      level: {from: -20 dB SPL, to: 70 dB SPL, step: 2 dB}

task:
  design: staircase
  instructions: |
    Each trial has two intervals. One holds a tone, and the other is silent.
    Choose the one with the tone. It will get very soft: guess if you are not sure.

    {keys}

    Press the space bar to start.
  question: Which interval held the tone?
  labels: [First, Second]
  track: level
  per: ear                     # a staircase for each ear, interleaved
  start: 50 dB SPL
  down: 3                      # three right answers make it softer: finds 79.4 % correct
  steps: [4, 2, 2, 1]          # 8 dB at first, 4 dB after a reversal, 2 dB after the third
  reversals: 12
  # end_at_ceiling: 3          # would end an ear's staircase after 3 misses at the top level
  feedback: [Right, Wrong]
  practice: 4

analysis:
  - hook: threshold
    skip_reversals: 4          # averages only those made with the smallest step
