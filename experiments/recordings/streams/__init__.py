"""LSL streams as they describe themselves, and as XDF stores them."""
