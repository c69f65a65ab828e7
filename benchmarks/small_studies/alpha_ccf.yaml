format: 1
name: alpha
stimuli:
  - sound: echo
    direct: {sound: noise, duration: 200 ms}
    level: 70 dBA
    vary:
      delay: [0 ms, 5 ms, 20 ms, 60 ms, 100 ms]
task: {design: alternating, reference: echo_0ms, gap: 1 s, before: 500 ms, after: 500 ms, repeats: 30}
analysis:
  - {hook: alpha_ccf, control_bands: [], permutations: 99}
