"""The built-in kinds of sound, one module each."""
