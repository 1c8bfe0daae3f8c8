# From the root of the repository:  docker build -f docker/Dockerfile -t gpuga .
FROM python:3.11-slim

# The driver comes from the host with --gpus all; the compilers and the CUDA runtime are wheels.
# GKE mounts the driver in /usr/local/nvidia, and leaves it to the image to look there.
ENV NVIDIA_VISIBLE_DEVICES=all \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility \
    LD_LIBRARY_PATH=/usr/local/nvidia/lib64

# "generic" makes code that runs on any processor of this architecture, not only the builder's.
ENV HOME=/home/gpuga \
    NUMBA_CACHE_DIR=/opt/gpuga/compiled \
    NUMBA_CPU_NAME=generic

# cuda12 or cuda13; empty for an image without CuPy.
ARG CUDA=cuda12
COPY pyproject.toml README.md /opt/gpuga/source/
COPY gpuga /opt/gpuga/source/gpuga
COPY kernels /opt/gpuga/source/kernels
# The versions are those that pyproject.toml allows.
# hadolint ignore=DL3013
RUN python -m pip install --no-cache-dir "/opt/gpuga/source${CUDA:+[$CUDA]}"

# Presets to compile, for a quicker build; empty for every operator.
ARG PRESETS=""
COPY docker/precompile.py /opt/gpuga/
# The folders are world-writable, because `docker run --user` may name any user.
RUN python /opt/gpuga/precompile.py "$PRESETS" \
    && mkdir -p "$HOME" /data \
    && find "$HOME" /data -type d -exec chmod 777 {} +

USER 1000:1000
WORKDIR /data
# With no shell in between, gpuga itself gets the SIGTERM of `docker stop`.
ENTRYPOINT ["gpuga"]
CMD ["--help"]
