"""What BIDS asks about a lab that tonebooth can't find out."""

from protocols.units import Options


class Facts(Options):
    """Copied into the sidecars of each recording."""
