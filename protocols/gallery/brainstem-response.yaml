format: 1
name: brainstem-response
description: The brainstem's response to 2,000 clicks of alternating polarity.
stimuli:
  - sound: click
    width: 100 µs
    duration: 20 ms
    ear: right
    level: 95 dB peSPL
    cases:
      - {name: condensation, invert: false}
      - {name: rarefaction, invert: true}
task:
  design: oddball
  instructions: "Relax, and keep still.\n\nPress the space bar to start."
  standard: condensation
  deviants: 50 %               # with one standard before each, the two take turns
  spacing: 1
  soa: [85 ms, 95 ms]
  length: 500
  repeats: 4
analysis:
  - {hook: erp, window: [-2 ms, 12 ms]}
