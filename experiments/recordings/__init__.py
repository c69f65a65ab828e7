"""EEG and MEG in files: their formats, clocks, channels and markers."""
