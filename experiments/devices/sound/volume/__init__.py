"""The system's volume controls for a sound card: a reader for each system, and a watch."""
