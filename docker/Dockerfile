# One image runs the API and the worker. Build it from the top of the repository:
#   docker build -f docker/Dockerfile -t sgdlm .
# With --build-arg EXTRAS='[cuda13]' or '[cuda12]' it holds CuPy and the CUDA libraries too.

FROM python:3.13-slim AS build
ARG EXTRAS=""
COPY . /source
# The lock names CUDA 13's libraries, which would rule out CUDA 12's.
RUN case "$EXTRAS" in *cuda12*) sed -i -E '/^(cuda-toolkit|nvidia-)/d' /source/constraints.txt;; esac \
    && python -m venv /opt/sgdlm \
    && /opt/sgdlm/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source${EXTRAS}"

FROM python:3.13-slim
RUN useradd --uid 10001 --create-home --home-dir /var/lib/sgdlm sgdlm
COPY --from=build /opt/sgdlm /opt/sgdlm
ENV PATH=/opt/sgdlm/bin:$PATH \
    SGDLM_HOME=/var/lib/sgdlm \
    NUMBA_CACHE_DIR=/var/lib/sgdlm/numba \
    CUPY_CACHE_DIR=/var/lib/sgdlm/cupy
USER 10001
WORKDIR /var/lib/sgdlm
VOLUME /var/lib/sgdlm
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=15s --start-period=60s \
    CMD ["python", "-c", "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8000/readyz')"]
CMD ["sgdlm", "serve", "--host", "0.0.0.0", "--port", "8000"]
