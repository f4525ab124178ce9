"""The `seqreg` command."""
