ARG BASE_IMAGE=python:3.11.14-slim-bookworm

FROM ${BASE_IMAGE} AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY clients/python clients/python
COPY service service
# As a variable, the constraints also pin the build backend.
ENV PIP_CONSTRAINT=/source/constraints.txt PATH=/opt/backhaul/bin:$PATH
# The libraries' own tests are dead weight. Bytecode is not: a read-only root could never cache it.
RUN python3 -m venv /opt/backhaul \
    && pip install --quiet --no-cache-dir --no-compile ".[dask,formats,gis,postgres]" "./clients/python[stream]" \
    && pip uninstall --quiet --yes pip setuptools \
    && find /opt/backhaul -type d -name tests -prune -exec rm -r {} + \
    && python -m compileall -q -j 0 --invalidation-mode unchecked-hash /opt/backhaul/lib

FROM ${BASE_IMAGE}
RUN groupadd --gid 10001 backhaul \
    && useradd --uid 10001 --gid 10001 --home-dir /data --no-log-init backhaul \
    && install -d -o backhaul -g backhaul /data
COPY --from=build /opt/backhaul /opt/backhaul
COPY examples/*.py /opt/backhaul/examples/
# Everything that is written goes under /data, whichever user runs it.
ENV PATH=/opt/backhaul/bin:$PATH \
    BACKHAUL_DATA_DIR=/data \
    HOME=/data \
    NUMBA_CACHE_DIR=/data/cache/numba \
    MPLCONFIGDIR=/data/cache/matplotlib \
    TMPDIR=/data
USER 10001:10001
WORKDIR /data
# A new volume starts as a copy of /data, kernels included. On another kind of processor numba compiles anew.
RUN python -c "from backhaul.operations.warmup import warm_up; warm_up()"
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=120s CMD ["python", "-m", "backhaul.healthcheck"]
ENTRYPOINT ["backhaul"]
CMD ["serve", "--host", "0.0.0.0"]
