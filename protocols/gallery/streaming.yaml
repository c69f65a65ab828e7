format: 1
name: streaming
description: Whether a galloping pattern splits into two streams.
stimuli:
  - name: aba
    sound: mix
    duration: 4 s
    parts:
      - {sound: tone, frequency: 500 Hz, duration: 100 ms, level: 60 dBA, every: 250 ms}
      - {sound: tone, frequency: 500 Hz, duration: 100 ms, level: 60 dBA,
         onset: 125 ms, every: 500 ms}
    vary:
      parts.2.detune: [100 cents, 300 cents, 600 cents, 1200 cents]
task:
  design: single
  question: At the end, did you hear one stream or two?
  categories: [one, two]
  repeats: 10
analysis:
  - {hook: answers}
