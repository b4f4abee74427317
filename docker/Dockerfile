# From the root of the checkout (docs/cluster.md has the rest):
#   docker build -f docker/Dockerfile -t gpucat .
#   docker build -f docker/Dockerfile -t gpucat:cpu --build-arg DEVICE=cpu .

# Any glibc image whose python3 is 3.11 or later and has venv.
ARG BASE=python:3.12-slim

FROM ${BASE} AS source
WORKDIR /source
# The lists of libraries are split off, so that a change of code or docs reuses their large layers.
COPY pyproject.toml docker/requirements.py ./
RUN python3 requirements.py dask excel plot stats > cpu.txt \
    && python3 requirements.py cuda > cuda.txt \
    && python3 requirements.py cuda13 > cuda13.txt
COPY README.md LICENSE ./
COPY gpucat gpucat
RUN python3 -m venv /build \
    && /build/bin/pip wheel --no-cache-dir --no-deps --wheel-dir /wheel .

FROM ${BASE}
ENV PATH=/opt/gpucat/bin:${PATH}
COPY --from=source /source/cpu.txt /source/cuda.txt /source/cuda13.txt /opt/requirements/
RUN python3 -m venv /opt/gpucat \
    && pip install --no-cache-dir --requirement /opt/requirements/cpu.txt

# The cuda extra brings the CUDA libraries as wheels, so the host supplies only the driver.
ARG DEVICE=cuda
RUN case "${DEVICE}" in \
        cuda|cuda13) pip install --no-cache-dir --requirement "/opt/requirements/${DEVICE}.txt" ;; \
        cpu) ;; \
        *) echo "DEVICE=${DEVICE} is not known. Choose cuda, cuda13 or cpu." >&2; exit 1 ;; \
    esac

WORKDIR /data
COPY --from=source /wheel /opt/wheel
COPY docker/compile_kernels.py /opt/wheel/
RUN pip install --no-cache-dir --no-deps /opt/wheel/*.whl && pip check \
    && python /opt/wheel/compile_kernels.py

# An arbitrary uid has no home, and CuPy, the driver and matplotlib all keep caches in one.
ENV HOME=/tmp
# Some Kubernetes services mount the driver here without telling the loader.
ENV LD_LIBRARY_PATH=/usr/local/nvidia/lib64 NVIDIA_DRIVER_CAPABILITIES=compute,utility
# A number, so that Kubernetes can verify runAsNonRoot. Any other works as well.
USER 65534:65534
ENTRYPOINT ["gpucat"]
CMD ["--help"]
