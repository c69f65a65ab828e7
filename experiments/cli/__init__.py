"""The commands. Modules here import heavy libraries only inside the command that needs them."""
