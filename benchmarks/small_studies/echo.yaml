# Gives alpha_ccf its scale values. It is run without EEG.
format: 1
name: echo
stimuli:
  - sound: echo
    direct: {sound: noise, duration: 200 ms}
    level: 70 dBA
    vary:
      delay: [0 ms, 5 ms, 20 ms, 60 ms, 100 ms]
task: {design: paired_comparison, question: Which did you prefer?, repeats: 4}
