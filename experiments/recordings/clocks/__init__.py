"""From the time stamps of a stream to an even grid on the recorder's clock."""
