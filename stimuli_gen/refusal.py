"""The one error for input that tonebooth won't take."""


class Refusal(ValueError):
    """Says where, what, and what to do. Commands print it alone and exit with status 2."""
