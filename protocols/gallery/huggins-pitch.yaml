format: 1
name: huggins-pitch
description: A pitch that neither ear hears alone. It also shows that headphones are worn.
stimuli:
  - {name: plain, sound: noise, fresh: true, duration: 1 s, level: 60 dBA}
  - name: pitched
    sound: noise
    fresh: true
    duration: 1 s
    level: 60 dBA
    interaural: {phase: 180 deg, band: [564 Hz, 636 Hz]}
task:
  design: forced_choice
  question: Which noise held a faint tone?
  reference: plain
  intervals: 3
  repeats: 12
  practice: 2
analysis:
  - {hook: psychometric}
