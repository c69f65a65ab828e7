# The rig of a simulation. No sound was played, and no person was recorded.
format: 1
name: simulated
audio: {device: simulated}
calibration: {full_scale: 110 dB SPL}
safety: {max_level: 115 dBA}
mains: 50 Hz
hearing_zero:   # ISO 226's thresholds in a free field, rounded; no headphone's
  {125 Hz: 22 dB SPL, 250 Hz: 11 dB SPL, 500 Hz: 4 dB SPL, 1 kHz: 2 dB SPL, 2 kHz: -1 dB SPL,
   4 kHz: -5 dB SPL, 8 kHz: 13 dB SPL}
