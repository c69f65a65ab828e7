"""What staff do with a rig: check it, calibrate it, and run a session to its report."""
