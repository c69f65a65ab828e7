format: 1
name: yes-no
description: Detection of a tone in noise, for d′ and the criterion.
define:
  - &noise {sound: noise, band: [200 Hz, 4 kHz], fresh: true, level: 25 dB SPL/Hz}
stimuli:
  - {name: noise, sound: mix, duration: 400 ms, parts: [*noise], answer: no}
  - name: tone
    sound: mix
    duration: 400 ms
    parts: [*noise, {sound: tone, frequency: 1 kHz, level: 42 dB SPL}]
    answer: yes
task:
  design: single
  question: Was there a tone in the noise?
  categories: [yes, no]
  repeats: 50
  practice: 6
  feedback: true
analysis:
  - {hook: psychometric}
