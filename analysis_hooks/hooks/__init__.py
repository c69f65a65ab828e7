"""The built-in hooks, one module each."""
