"""BIDS datasets: the writer, the export of sessions, and the copy for sharing."""
