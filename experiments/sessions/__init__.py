"""Session folders and their journals."""
