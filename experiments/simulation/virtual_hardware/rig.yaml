# The virtual booth: JACK's dummy card, with a made-up calibration, and BrainFlow's synthetic board.
format: 1
name: virtual
audio: {device: system}
calibration: {full_scale: 100 dB SPL}
display: {fullscreen: false}
eeg: {brainflow: synthetic}
mains: 50 Hz
