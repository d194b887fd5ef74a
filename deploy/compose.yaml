# A Prefect server, a Dask scheduler with workers, and a schedule, on one machine.
# COCOGRID_DATA is a folder that holds spec.toml and that user 1000 may write; cubes go to its cubes/.
# Variables without a value here come from your environment. Without a password, the machine's other users can reach Prefect.
#   export PREFECT_SERVER_API_AUTH_STRING=name:secret PREFECT_API_AUTH_STRING=name:secret
#   COCOGRID_DATA=/srv/cocos docker compose --file deploy/compose.yaml up --build
name: cocogrid

x-cocogrid: &cocogrid
  image: cocogrid:0.1.0
  pull_policy: never
  init: true
  restart: unless-stopped
  volumes:
    - ${COCOGRID_DATA:?set it to the folder that holds spec.toml}:/data

services:
  prefect:
    <<: *cocogrid
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200", --analytics-off]
    environment:
      PREFECT_UI_API_URL: http://127.0.0.1:4200/api
      PREFECT_SERVER_API_AUTH_STRING:
      PREFECT_SERVER_CORS_ALLOWED_ORIGINS: http://127.0.0.1:4200,http://localhost:4200
    ports:
      - 127.0.0.1:4200:4200
    volumes:
      - prefect:/home/cocogrid/.prefect
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      start_period: 2m

  # Dask runs whatever it is sent. Its port is not published, and its network has no way out.
  scheduler:
    <<: *cocogrid
    command: [dask, scheduler, --port, "8786", --no-dashboard]
    networks: [dask]

  worker:
    <<: *cocogrid
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, 2GiB, --no-dashboard]
    networks: [dask]
    depends_on: [scheduler]
    deploy:
      replicas: 2

  schedule:
    <<: *cocogrid
    command:
      - cocogrid
      - schedule
      - /data/spec.toml
      - --cron=0 6 * * 1-5
      - --timezone=America/Toronto
      - --root=/data/cubes
      - --cluster=tcp://scheduler:8786
    environment:
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING:
      COCOGRID_NOTIFY:
    networks: [default, dask]
    stop_grace_period: 1m
    depends_on:
      prefect:
        condition: service_healthy
      worker:
        condition: service_started

networks:
  dask:
    internal: true

volumes:
  prefect:
