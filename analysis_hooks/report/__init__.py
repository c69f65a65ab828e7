"""The report: its wording, its figures and its page."""
