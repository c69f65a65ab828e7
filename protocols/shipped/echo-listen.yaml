# After Soeta, Nakagawa, Tonoike and Ando: does alpha activity spread further with a preferred
# echo? Run "echo" with the same listener too: the analysis uses its scale values.
format: 1
name: echo-listen
description: EEG while a word without an echo alternates with the word and its echo.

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
  design: alternating
  instructions: |
    You will hear a word many times. There is nothing to answer.
    Keep your eyes closed and sit still until the sounds stop.

    Press the space bar, then close your eyes.
  break_text: |
    Take a short break.

    Press the space bar, then close your eyes again.
  reference: echo_0ms
  gap: 1 s
  before: 500 ms
  after: 500 ms                # with `before`, 1 s from the test to the next reference
  repeats: 50

analysis:
  - hook: alpha_ccf
    scale_from: echo
