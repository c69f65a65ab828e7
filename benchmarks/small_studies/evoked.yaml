# The steady pace keeps the mains in step with the sounds, which must not pass for a response.
format: 1
name: pips
stimuli:
  - {sound: tone, frequency: 1 kHz, duration: 100 ms, level: 70 dB SPL}
task: {design: single, before: 450 ms, after: 450 ms, repeats: 80}
analysis:
  - {hook: evoked, permutations: 99}
