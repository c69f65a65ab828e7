format: 1
name: p300
description: The brain's response to rare tones that the listener answers with a press.
stimuli:
  - sound: tone
    duration: 75 ms
    level: 70 dB SPL
    cases:
      - {name: standard, frequency: 1 kHz}
      - {name: target, frequency: 2 kHz}
task:
  design: oddball
  instructions: "Press the space bar at each high tone.\n\nPress it now to start."
  standard: standard
  deviants: 20 %
  soa: [1.1 s, 1.4 s]
  respond: {key: space, within: [100 ms, 1 s]}
  length: 50
  repeats: 5
analysis:
  - hook: erp
    column: stimulus
    contrast: [target, standard]
    window: [-200 ms, 800 ms]
    measures: {P300: {window: [250 ms, 500 ms], peak: positive}}
    cleaning: {high_pass: 0.1 Hz}
  - {hook: psychometric}       # hits, false alarms and response times
