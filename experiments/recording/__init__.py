"""EEG from its stream to an XDF file, and back on a fitted clock."""
