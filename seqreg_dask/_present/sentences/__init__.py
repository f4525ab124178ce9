"""Results in plain sentences, and as rows of text."""
