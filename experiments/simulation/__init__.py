"""The model listener and brain in virtual time, and virtual hardware in real time."""
