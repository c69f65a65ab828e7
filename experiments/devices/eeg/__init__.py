"""The amplifier, its live signal and the recorder."""
