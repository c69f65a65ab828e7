"""The built-in sounds. Each module registers the sound that it is named for."""
