"""The readers for what people type and save: text, YAML and tables."""
