format: 1
name: trial-list
description: Trials from a spreadsheet, in its order.
stimuli:
  - sound: tone
    cases: trial-list.csv      # a row for each trial, and a column for each option
task:
  design: single
  question: Was the tone short or long?
  categories: [short, long]
  order: listed
analysis:
  - {hook: answers}
