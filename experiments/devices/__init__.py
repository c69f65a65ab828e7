"""Sound card, screen, buttons, triggers and LSL."""
