# One image for the driver, the scheduler and the workers. From the root of a clone:
#
#     docker build -f cluster/Dockerfile -t seqreg_dask .
FROM python:3.13-slim

COPY pyproject.toml README.md LICENSE /source/
COPY seqreg_dask /source/seqreg_dask
RUN pip install --no-cache-dir '/source[s3]' && useradd --create-home --uid 1000 seqreg

# Kernels compile on first use, for the processor that the pod lands on.
ENV NUMBA_CACHE_DIR=/tmp/numba
USER 1000
WORKDIR /home/seqreg
CMD ["seqreg", "--help"]
