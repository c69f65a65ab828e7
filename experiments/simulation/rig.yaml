# The rig of a simulation. No sound was played, and no person was recorded.
format: 1
name: simulated
audio: {device: simulated}
calibration: {full_scale: 110 dB SPL}
safety: {max_level: 115 dBA}
mains: 50 Hz
