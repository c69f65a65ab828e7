"""The shared look, plots and wording."""
