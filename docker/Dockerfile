# From the top of the repository: docker build -f docker/Dockerfile -t softplc:0.1.0 .
# Any base with Python 3.11 and its venv module will do.
ARG BASE=docker.io/library/python:3.11-slim-bookworm

FROM ${BASE} AS build
WORKDIR /source
RUN python3 -m venv /opt/softplc
# Wheels in docker/wheels, if there are any, let it build with no network.
COPY docker/requirements.txt docker/wheels/ wheels/
ARG PIP_NO_INDEX=0
ENV PIP_FIND_LINKS=/source/wheels
RUN /opt/softplc/bin/pip install --no-cache-dir --no-deps --requirement wheels/requirements.txt
COPY pyproject.toml README.md ./
COPY softplc softplc
COPY hmi_bridge hmi_bridge
COPY stations stations
COPY io_maps io_maps
RUN /opt/softplc/bin/pip install --no-cache-dir --no-deps . \
    && /opt/softplc/bin/pip check \
    && /opt/softplc/bin/pip uninstall --yes pip setuptools

FROM ${BASE}
COPY --from=build /opt/softplc /opt/softplc
COPY stations /usr/share/softplc/stations
COPY io_maps /usr/share/softplc/io_maps
COPY docker/healthcheck.py /usr/share/softplc/
RUN useradd --uid 10001 --home-dir /var/lib/softplc --no-create-home softplc \
    && install --directory --owner softplc --group softplc /var/lib/softplc
ENV PATH=/opt/softplc/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    SOFTPLC_OPCUA=0.0.0.0:4840 \
    SOFTPLC_METRICS=0.0.0.0:9840 \
    SOFTPLC_STATE=/var/lib/softplc
USER 10001:10001
WORKDIR /usr/share/softplc
EXPOSE 4840 9840
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["python", "healthcheck.py"]
ENTRYPOINT ["softplc"]
CMD ["--help"]
