"""Sessions and other systems' recordings to BIDS: export, import, attach and share."""
