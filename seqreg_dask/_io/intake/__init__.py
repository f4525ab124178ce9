"""From what the user passes to the functions of a run."""
