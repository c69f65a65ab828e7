"""The methods of a paper, from the dataset and the stored results alone."""
