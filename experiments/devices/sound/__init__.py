"""The sound card and its clock."""
