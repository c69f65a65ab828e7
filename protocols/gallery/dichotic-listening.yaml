format: 1
name: dichotic-listening
description: Different digits in each ear, of which one ear's are reported.
stimuli:
  - sound: mix
    parts:
      - {sound: recording, ear: left, level: 60 dB SPL}
      - {sound: recording, ear: right, level: 60 dB SPL}
    cases:                     # a synthetic voice: put your own recordings in its place
      - name: pair1
        parts.1.file: synthetic-triplets/069.flac
        parts.2.file: synthetic-triplets/390.flac
        answer: "390"
      - name: pair2
        parts.1.file: synthetic-triplets/184.flac
        parts.2.file: synthetic-triplets/416.flac
        answer: "416"
      - name: pair3
        parts.1.file: synthetic-triplets/248.flac
        parts.2.file: synthetic-triplets/532.flac
        answer: "532"
task:
  design: single
  question: Type the digits that your right ear heard.
  typed: digits
  repeats: 4
analysis:
  - {hook: answers}
