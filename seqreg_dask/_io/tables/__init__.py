"""Text, workbooks and DataFrames: from cells to named columns, and what those hold."""
