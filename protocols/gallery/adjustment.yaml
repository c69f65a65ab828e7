format: 1
name: adjustment
description: The listener sets a noise to the loudness of a tone.
stimuli:
  - {name: tone, sound: tone, frequency: 1 kHz, duration: 400 ms, level: 60 dB SPL}
  - name: noise
    sound: noise
    center: 1 kHz
    duration: 400 ms
    vary:
      level: {from: 40 dB SPL, to: 76 dB SPL, step: 1 dB}
task:
  design: adjustment
  question: Make the noise as loud as the tone.
  labels: [Softer, Louder, They match]
  reference: tone
  gap: 300 ms
  steps: [4, 2, 1]
  repeats: 6
  replays: 5
analysis:
  - {hook: threshold}
