"""Help with writing a protocol: a first draft, a summary, and the sounds to look at."""
