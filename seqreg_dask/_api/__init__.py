"""The public functions, and the methods of `.seqreg`. They check arguments and pass them on."""
