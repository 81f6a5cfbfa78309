# Fetches a model's closes at start, and then each day. docs/how-to/fetch-prices.md has the steps.
#   docker compose -f docker-compose.yml -f docker/fetch.yml up -d --build
services:
  fetch:
    build:
      context: .
      dockerfile: docker/Dockerfile
      args:
        EXTRAS: "[yahoo]"
    command:
      - sh
      - -c
      - |
        while :; do
          sgdlm push "$$FETCH_MODEL" --from "$$FETCH_FROM" --correct
          failed=$$?
          now=$$(date +%s)
          next=$$(date -d "$$FETCH_AT" +%s) || exit
          [ "$$next" -gt "$$now" ] || next=$$(date -d "tomorrow $$FETCH_AT" +%s)
          # A push that failed gets one more try, an hour later.
          if [ "$$failed" -ne 0 ] && [ -z "$$again" ] && [ $$((next - now)) -gt 3600 ]; then
            again=yes next=$$((now + 3600))
          else
            again=
          fi
          sleep $$((next - now)) || exit
        done
    environment:
      SGDLM_URL: http://api:8000
      SGDLM_API_KEY: ${FETCH_KEY:?Set FETCH_KEY in .env to a key that may write}
      FETCH_MODEL: ${FETCH_MODEL:?Set FETCH_MODEL in .env}
      FETCH_FROM: ${FETCH_FROM:-yahoo}
      FETCH_AT: ${FETCH_AT:-18:30}
      TZ: ${FETCH_ZONE:-America/New_York}
    depends_on:
      api:
        condition: service_healthy
    healthcheck:
      disable: true
    init: true
    restart: unless-stopped
    logging:
      driver: local
    cap_drop: [ALL]
    security_opt: [no-new-privileges:true]
