"""What one task does to one shard: NumPy arrays in and out, with a random stream as an argument.

No step calls BLAS on a long axis, whose rounding would depend on a worker's number of threads.
"""
