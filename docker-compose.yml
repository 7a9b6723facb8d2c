# docker compose up --build --scale worker=2
# With a Dask cluster:
# LRBPDN_DASK_SCHEDULER=tcp://scheduler:8786 docker compose --profile cluster up --build --scale shard=4
name: lrbpdn

x-lrbpdn: &lrbpdn
  build: .
  init: true
  restart: unless-stopped
  # A worker saves a checkpoint and hands its job back within this time.
  stop_grace_period: 20s
  depends_on:
    redis:
      condition: service_healthy
  volumes:
    - files:/data
    - kernels:/cache

x-backends: &backends
  LRBPDN_REDIS_URL: redis://:${REDIS_PASSWORD:-lrbpdn-local}@redis:6379/0
  LRBPDN_STORAGE_URL: /data
  # A folder that is listed here must also be among the volumes above.
  LRBPDN_INPUT_URLS: ${LRBPDN_INPUT_URLS:-}
  LRBPDN_WEBHOOK_HOSTS: ${LRBPDN_WEBHOOK_HOSTS:-}
  LRBPDN_WEBHOOK_SECRET: ${LRBPDN_WEBHOOK_SECRET:-}

services:
  redis:
    image: redis:8-alpine
    restart: unless-stopped
    command:
      - redis-server
      - --dir
      - /data
      - --port
      - "6379"
      - --requirepass
      - ${REDIS_PASSWORD:-lrbpdn-local}
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:-lrbpdn-local}
    volumes:
      - records:/data
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 2s
      retries: 30

  api:
    <<: *lrbpdn
    command: ["lrbpdn", "api"]
    environment:
      <<: *backends
      LRBPDN_HOST: 0.0.0.0
      LRBPDN_PORT: "8000"
      # Safe only while the port below is published on loopback. Set keys before you change that.
      LRBPDN_ALLOW_ANONYMOUS: "true"
      LRBPDN_ALLOWED_HOSTS: api
      LRBPDN_API_KEYS: ${LRBPDN_API_KEYS:-}
      LRBPDN_ROOT_PATH: ${LRBPDN_ROOT_PATH:-}
    ports:
      - 127.0.0.1:8000:8000

  worker:
    <<: *lrbpdn
    command: ["lrbpdn", "worker"]
    environment:
      <<: *backends
      LRBPDN_DASK_SCHEDULER: ${LRBPDN_DASK_SCHEDULER:-}
    healthcheck:
      test: ["CMD", "python", "-m", "lrbpdn_worker.health"]
      interval: 30s
      timeout: 15s
      start_period: 60s

  # It runs any code that it is sent, so its port is never published.
  scheduler:
    <<: *lrbpdn
    profiles: [cluster]
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    healthcheck:
      disable: true

  shard:
    <<: *lrbpdn
    profiles: [cluster]
    command: [dask, worker, "tcp://scheduler:8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    healthcheck:
      disable: true

volumes:
  files:
  kernels:
  records:
