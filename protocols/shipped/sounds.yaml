# After Ito, Ito and Fukumi: can one forehead electrode tell a liked sound from the rest?
# The study's recordings are not available. These 15 are synthetic stand-ins; see `cases` below.
format: 1
name: sounds
description: Liking of 15 synthetic stand-ins for everyday sounds.

define:
  struck: &struck {attack: 2 ms, release: 1400 ms, shape: [cosine, cosine, exponential]}
  tick: &tick {attack: 1 ms, release: 19 ms, shape: [cosine, cosine, exponential]}
  stand-ins: &stand-ins
    - name: synthetic-wind-bells
      sound: mix
      parts:
        - {sound: chord, root: 2100 Hz, ratio: 1:2.76:5.4, duration: 1.5 s, envelope: *struck, every: 900 ms, jitter: 700 ms}
        - {sound: chord, root: 2650 Hz, ratio: 1:2.76:5.4, duration: 1.5 s, envelope: *struck, every: 1300 ms, jitter: 900 ms}
    - name: synthetic-helicopter
      sound: mix
      parts:
        - {sound: noise, color: brown, band: [40 Hz, 3 kHz], am: {rate: 13 Hz}}
        - {sound: tone, frequency: 26 Hz, harmonics: 20, rolloff: 3 dB, gain: -6 dB}
    - {name: synthetic-siren, sound: tone, frequency: 700 Hz, harmonics: 5, rolloff: 9 dB, fm: {rate: 0.2 Hz, depth: 6 semitones}}
    - name: synthetic-crossing-bell
      sound: mix
      parts:
        - {sound: chord, notes: [700 Hz, 750 Hz], harmonics: 4, rolloff: 8 dB, duration: 1.5 s, envelope: *struck, every: 460 ms}
    - name: synthetic-tape
      sound: mix
      parts:
        - {sound: noise, band: [900 Hz, 7 kHz], am: {rate: 140 Hz}, level_glide: 8 dB, duration: 900 ms, every: 1600 ms, jitter: 400 ms}
    - {name: synthetic-cicada, sound: noise, center: 5500 Hz, width: 7 semitones, am: {rate: 90 Hz}}
    - name: synthetic-warbler
      sound: mix
      parts:
        - {sound: tone, frequency: 1150 Hz, glide_to: 1250 Hz, level_glide: 12 dB, duration: 1100 ms, every: 3 s}
        - {sound: tone, frequency: 2400 Hz, glide_to: 1900 Hz, duration: 120 ms, onset: 1200 ms, every: 3 s}
        - {sound: tone, frequency: 3800 Hz, glide_to: 2200 Hz, duration: 280 ms, onset: 1380 ms, every: 3 s}
    - {name: synthetic-mosquito, sound: tone, frequency: 520 Hz, harmonics: 12, rolloff: 5 dB, fm: {rate: 1.3 Hz, depth: 70 cents}, am: {rate: 0.4 Hz, depth: 60 %}}
    - {name: synthetic-waves, sound: noise, color: pink, band: [60 Hz, 8 kHz], am: {rate: 0.2 Hz, depth: 80 %}}
    - name: synthetic-soda
      sound: mix
      parts:
        - {sound: noise, band: [4 kHz, 14 kHz], gain: -12 dB}
        - {sound: tone, frequency: 3200 Hz, glide_to: 4500 Hz, duration: 20 ms, envelope: *tick, every: 40 ms, jitter: 200 ms}
    - name: synthetic-paper
      sound: mix
      parts:
        - {sound: noise, band: [1 kHz, 10 kHz], duration: 20 ms, envelope: *tick, every: 25 ms, jitter: 400 ms}
        - {sound: noise, band: [600 Hz, 6 kHz], am: {rate: 1.7 Hz}, seed: 1, gain: -3 dB}
    - name: synthetic-fireworks
      sound: mix
      parts:
        - {sound: tone, frequency: 2600 Hz, glide_to: 1300 Hz, duration: 900 ms, every: 2500 ms, gain: -6 dB}
        - {sound: noise, color: brown, band: [40 Hz, 5 kHz], duration: 1.5 s, envelope: *struck, onset: 1 s, every: 2500 ms}
    - name: synthetic-train
      sound: mix
      parts:
        - {sound: noise, color: brown, band: [40 Hz, 2 kHz]}
        - {sound: noise, band: [150 Hz, 1500 Hz], duration: 60 ms, every: 900 ms, seed: 1, gain: 4 dB}
        - {sound: noise, band: [150 Hz, 1500 Hz], duration: 60 ms, every: 900 ms, onset: 160 ms, seed: 2, gain: 4 dB}
    - name: synthetic-foam-squeak
      sound: mix
      parts:
        - {sound: tone, frequency: 1900 Hz, glide_to: 2700 Hz, harmonics: 5, rolloff: 4 dB, fm: {rate: 37 Hz, depth: 1 semitone}, duration: 350 ms, every: 650 ms, jitter: 250 ms}
    - name: synthetic-drill
      sound: mix
      parts:
        - {sound: tone, frequency: 310 Hz, harmonics: 30, rolloff: 2 dB, fm: {rate: 0.6 Hz, depth: 40 cents}}
        - {sound: noise, band: [2 kHz, 9 kHz], am: {rate: 50 Hz}, gain: -5 dB}

stimuli:
  - duration: 15 s
    level: 65 dB SPL
    # To play your own folder of recordings, change the next line to:
    # cases: [{sound: recording, file: my-folder, loop: true}]
    cases: *stand-ins

task:
  design: single
  instructions: |
    After each silence you will hear a sound for 15 seconds.
    Sit still while you listen, then say whether you liked it.

    {keys}

    Press the space bar to start.
  question: Did you like the sound?
  categories: [like, neither, dislike]
  before: 15 s
  after: 0 s
  repeats: 5
  break_every: 15

analysis:
  - hook: grey_svm
