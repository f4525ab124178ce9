"""Maps: a posterior for every cell of a grid, or every station of a network."""
