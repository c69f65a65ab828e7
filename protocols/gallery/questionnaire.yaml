format: 1
name: questionnaire
description: Questions about the listener, with no sound.
task:
  design: questionnaire
  mouse: true
  questions:
    - {name: age, question: "How old are you, in years?", typed: digits}
    - {name: tinnitus, question: Do your ears ring?, categories: [never, sometimes, always]}
    - name: noise
      question: How much has noise annoyed you at home in the last year?
      rating: {from: 0, to: 10, ends: [not at all, extremely]}
    - name: tiredness
      question: How tired are you now?
      slider: {from: 0, to: 100, ends: [wide awake, exhausted]}
analysis:
  - {hook: answers}
