format: 1
name: visit
description: A hearing check, two tasks in counterbalanced order, and a questionnaire.
protocols:                     # names, or files beside this one
  - {protocol: threshold, pass: 35 dB SPL}
  - counterbalanced: [slider, categorical-loudness]
  - questionnaire
