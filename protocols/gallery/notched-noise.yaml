format: 1
name: notched-noise
description: Thresholds in noise with a notch around the tone, for the auditory filter.
define:
  - &noise {sound: noise, band: [400 Hz, 3.6 kHz], fresh: true, level: 30 dB SPL/Hz}
  - &notches [[1.9 kHz, 2.1 kHz], [1.6 kHz, 2.4 kHz], [1.2 kHz, 2.8 kHz]]
stimuli:
  - name: noise
    sound: mix
    duration: 300 ms
    parts: [*noise]
    vary: {parts.1.filter.notch: *notches}
  - name: tone
    sound: mix
    duration: 300 ms
    parts: [*noise, {sound: tone, frequency: 2 kHz}]
    vary:
      parts.1.filter.notch: *notches
      parts.2.level: {from: 10 dB SPL, to: 70 dB SPL, step: 3 dB}
task:
  design: staircase
  question: Which noise held a tone?
  reference: noise
  track: parts.2.level
  per: parts.1.filter.notch
  intervals: 3
  steps: [3, 2, 2, 1]
analysis:
  - {hook: threshold}
