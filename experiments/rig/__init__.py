"""The rig file: what belongs to the room."""
