"""Whether there is a signal, how well it is fitted, and what stands out."""
