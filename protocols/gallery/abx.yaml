format: 1
name: abx
description: Whether the loss of the highest frequencies can be heard.
stimuli:
  - {name: full, sound: noise, color: pink, duration: 700 ms, level: 60 dBA}
  - name: cut
    sound: noise
    color: pink
    duration: 700 ms
    level: 60 dBA
    vary:
      filter.band: [[20 Hz, 10 kHz], [20 Hz, 14 kHz]]
task:
  design: abx
  reference: full
  replays: 3
  repeats: 5
analysis:
  - {hook: psychometric}
