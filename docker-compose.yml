# Prefect on PostgreSQL, and the scheduled runner. See docs/operations.md.

x-service: &service
  image: epiforecast:local
  pull_policy: never
  init: true
  restart: unless-stopped

x-no-analytics: &no-analytics
  DO_NOT_TRACK: "1"
  PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
  PREFECT_SERVER_ANALYTICS_ENABLED: "false"
  PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: "false"
  PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"

x-login: &login admin:${PREFECT_PASSWORD:?Set PREFECT_PASSWORD, the password of the Prefect UI}
x-database-password: &database-password ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD, the password of the database}

x-check-timing: &check-timing
  interval: 15s
  timeout: 10s
  retries: 5
  start_period: 2m

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    user: postgres
    environment:
      POSTGRES_DB: prefect
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: *database-password
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      <<: *check-timing
      # The check uses TCP, as the server that sets up a new volume listens only on a socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, prefect]

  prefect:
    <<: *service
    # Only this service builds the image. Several builds at once would conflict over its name.
    build: .
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      <<: *no-analytics
      PREFECT_SERVER_API_AUTH_STRING: *login
      PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS: http://127.0.0.1:4200
      PREFECT_SERVER_UI_API_URL: /api
      # The connection is given in parts and not as a URL, so that the password may hold any
      # character.
      PREFECT_SERVER_DATABASE_DRIVER: postgresql+asyncpg
      PREFECT_SERVER_DATABASE_HOST: postgres
      PREFECT_SERVER_DATABASE_PORT: "5432"
      PREFECT_SERVER_DATABASE_NAME: prefect
      PREFECT_SERVER_DATABASE_USER: prefect
      PREFECT_SERVER_DATABASE_PASSWORD: *database-password
    ports:
      - 127.0.0.1:4200:4200
    depends_on:
      postgres:
        condition: service_healthy
    healthcheck:
      <<: *check-timing
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:4200/api/ready').raise_for_status()"]

  runner:
    <<: *service
    command: [epiforecast, serve]
    stop_grace_period: 1m
    environment:
      <<: *no-analytics
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: *login
      PREFECT_UI_URL: http://127.0.0.1:4200
      # The runner answers the health check while it polls for runs, inside the container only.
      PREFECT_RUNNER_SERVER_ENABLE: "true"
      PREFECT_RUNNER_SERVER_HOST: 127.0.0.1
      PREFECT_RUNNER_SERVER_PORT: "8080"
    volumes:
      - ${EPIFORECAST_DATA:-forecasts}:/data
      - kernels:/home/epiforecast/.cache
    depends_on:
      prefect:
        condition: service_healthy
    healthcheck:
      <<: *check-timing
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:8080/health').raise_for_status()"]

  # Dask has no password, so it publishes no port.
  dask-scheduler:
    <<: *service
    profiles: [dask]
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --dashboard-address, "127.0.0.1:8787"]
    environment: *no-analytics
    healthcheck:
      <<: *check-timing
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:8787/health').raise_for_status()"]

  dask-worker:
    <<: *service
    profiles: [dask]
    command: [dask, worker, "tcp://dask-scheduler:8786", --nthreads, "1", --dashboard-address, "127.0.0.1:8790"]
    environment:
      <<: *no-analytics
      PREFECT_API_AUTH_STRING: *login
    deploy:
      replicas: 2
    depends_on:
      dask-scheduler:
        condition: service_healthy
    healthcheck:
      <<: *check-timing
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:8790/health').raise_for_status()"]

volumes:
  forecasts:
  kernels:
  postgres:
