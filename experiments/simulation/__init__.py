"""Virtual time and a model listener."""
