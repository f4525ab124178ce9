"""What one task does to one shard, under any model: arrays in and out, and a random stream.

No step calls BLAS on a long axis, whose rounding would depend on a worker's number of threads.
"""
