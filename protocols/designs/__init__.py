"""The built-in trial designs, one module each."""
