format: 1
name: forward-masking
description: The threshold of a short tone at two delays after a noise.
define:
  - &masker {sound: noise, center: 2 kHz, duration: 200 ms, fresh: true, level: 65 dB SPL}
stimuli:
  - {name: masker, sound: mix, duration: 300 ms, parts: [*masker]}
  - name: probe
    sound: mix
    duration: 300 ms
    parts: [*masker, {sound: tone, frequency: 2 kHz, duration: 20 ms}]
    vary:
      parts.2.onset: [210 ms, 250 ms]
      parts.2.level: {from: 10 dB SPL, to: 70 dB SPL, step: 3 dB}
task:
  design: staircase
  question: Which noise was followed by a blip?
  reference: masker
  track: parts.2.level
  per: parts.2.onset
  intervals: 3
  steps: [3, 2, 2, 1]
  reversals: 12
  feedback: true
analysis:
  - {hook: threshold, skip_reversals: 4}
