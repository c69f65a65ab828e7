"""The work behind the EEG hooks, apart from their options so that checking a protocol is quick."""
