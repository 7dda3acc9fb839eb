# docker build -t blindtrack .
# docker run --network host --device /dev/ttyUSB0 -v /etc/blindtrack:/etc/blindtrack:ro \
#     -v blindtrack:/var/lib/blindtrack blindtrack
# Set [storage] directory to "/var/lib/blindtrack", so that a stop outlasts the container.

FROM python:3.12-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/blindtrack && /opt/blindtrack/bin/pip install --no-cache-dir .

FROM python:3.12-slim
RUN useradd --uid 10001 --groups dialout --home-dir /var/lib/blindtrack --create-home blindtrack
COPY --from=build /opt/blindtrack /opt/blindtrack
ENV PATH=/opt/blindtrack/bin:$PATH NUMBA_CACHE_DIR=/var/lib/blindtrack/cache
USER 10001
WORKDIR /var/lib/blindtrack
VOLUME /var/lib/blindtrack
ENTRYPOINT ["blindtrack"]
CMD ["run", "/etc/blindtrack/blindtrack.toml"]
