# The API, a worker, PostgreSQL and Redis. docs/how-to/deployment.md says how to start them.
name: sgdlm

x-restart: &restart
  restart: unless-stopped
  logging:
    driver: local

x-environment: &environment
  SGDLM_DATABASE_URL: postgresql://sgdlm@postgres/sgdlm
  PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
  SGDLM_REDIS_URL: redis://:${REDIS_PASSWORD:?Set REDIS_PASSWORD in .env}@redis
  SGDLM_NOTIFY: ${SGDLM_NOTIFY:-}

x-sgdlm: &sgdlm
  <<: *restart
  build:
    context: .
    dockerfile: docker/Dockerfile
  volumes:
    - sgdlm:/var/lib/sgdlm
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_healthy
  cap_drop: [ALL]
  security_opt: [no-new-privileges:true]
  stop_grace_period: 30s

services:
  api:
    <<: *sgdlm
    command: [sgdlm, serve, --host, 0.0.0.0, --port, "8000", --no-worker]
    environment: *environment
    ports:
      - ${API_ADDRESS:-127.0.0.1:8000}:8000

  worker:
    <<: *sgdlm
    command: [sgdlm, worker]
    environment:
      <<: *environment
      SGDLM_HEARTBEAT_FILE: /tmp/heartbeat
    healthcheck:
      test: [CMD-SHELL, find "$$SGDLM_HEARTBEAT_FILE" -mmin -1 | grep -q .]
      interval: 15s
      start_period: 60s

  postgres:
    <<: *restart
    image: postgres:17
    user: postgres
    environment:
      POSTGRES_USER: sgdlm
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, which the server that sets up a new volume does not listen on.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, sgdlm]
      interval: 5s
      start_period: 60s
    stop_grace_period: 60s

  redis:
    <<: *restart
    image: redis:7.2
    user: redis
    command: [sh, -c, exec redis-server --requirepass "$$REDISCLI_AUTH"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?Set REDIS_PASSWORD in .env}
    ports:
      - ${REDIS_ADDRESS:-127.0.0.1:6380}:6379
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s

volumes:
  sgdlm:
  postgres:
  redis:
