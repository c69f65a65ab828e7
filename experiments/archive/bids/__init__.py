"""The one BIDS writer, and the files that it makes."""
