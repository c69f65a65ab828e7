# After Soeta, Nakagawa, Tonoike and Ando: which delay of a single echo is preferred?
format: 1
name: echo
description: Preference among five delays of one echo of a word, by paired comparison.

stimuli:
  - sound: echo
    direct:
      sound: recording
      # A synthetic stand-in for the spoken word "piano". Replace it with an anechoic recording.
      # Made with "espeak-ng -v en-us+f3 -s 200 -z -w piano.wav piano", and cut to 35-385 ms.
      file: piano-synthetic.wav
    gain: 0 dB                 # the echo is as strong as the direct sound
    level: 70 dBA
    vary:
      delay: [0 ms, 5 ms, 20 ms, 60 ms, 100 ms]

task:
  design: paired_comparison
  instructions: |
    You will hear a word twice, as if in two different rooms.
    Choose the one that you preferred.

    {keys}

    Press the space bar to start.
  question: Which did you prefer?
  keys: [f, j]
  gap: 1 s
  before: 1 s
  after: 3 s                   # with `before`, 4 s from the answer to the next pair
  repeats: 10
  break_every: 50

analysis:
  - hook: thurstone
