FROM python:3.12-slim AS build
WORKDIR /source
COPY . .
# Versions are pinned in constraints.txt.
# hadolint ignore=DL3013
RUN python -m venv /opt/lrbpdn \
    && /opt/lrbpdn/bin/pip install --no-cache-dir --constraint constraints.txt '.[cluster]'

FROM python:3.12-slim
COPY --from=build /opt/lrbpdn /opt/lrbpdn
RUN useradd --uid 10001 --user-group --create-home lrbpdn \
    && install --directory --owner lrbpdn --group lrbpdn /data /cache
ENV PATH=/opt/lrbpdn/bin:$PATH \
    NUMBA_CACHE_DIR=/cache \
    LRBPDN_DATA_DIR=/data \
    LRBPDN_HOST=0.0.0.0 \
    LRBPDN_PORT=8000
USER 10001:10001
VOLUME /data
WORKDIR /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client, os; p = os.environ['LRBPDN_PORT']; c = http.client.HTTPConnection('127.0.0.1', int(p) if p.isdecimal() else 8000); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["lrbpdn", "serve"]
