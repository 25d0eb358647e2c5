# The service beside an example controller. docs/container.md has the commands.

x-keys: &keys
  BACKHAUL_API_KEYS: ${BACKHAUL_API_KEYS:?set it to a long random string, as docs/container.md shows}

x-image: &image
  build: .
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-dask: &dask
  <<: *image
  profiles: [cluster]
  networks: [cluster]
  restart: unless-stopped
  healthcheck: {disable: true}

services:
  backhaul:
    <<: *image
    environment: *keys
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["data:/data"]
    restart: unless-stopped

  controller:
    <<: *image
    entrypoint: [python, /opt/backhaul/examples/controller.py]
    command: [--url, "http://backhaul:8000", --stream]
    environment: *keys
    healthcheck: {disable: true}
    depends_on:
      backhaul: {condition: service_healthy}

  # The cluster profile: a service that keeps its data in PostgreSQL and runs its evaluations on Dask.
  replica:
    <<: *image
    profiles: [cluster]
    environment:
      <<: *keys
      BACKHAUL_DATABASE_URL: postgresql://backhaul@postgres/backhaul
      BACKHAUL_DASK_SCHEDULER: tcp://dask-scheduler:8786
      PGPASSWORD: ${POSTGRES_PASSWORD:-}
    networks: [default, cluster]
    ports: ["127.0.0.1:8001:8000"]
    volumes: ["replica:/data"]
    restart: unless-stopped
    depends_on:
      postgres: {condition: service_healthy}
      dask-worker: {condition: service_started}

  postgres:
    image: postgres:15.14-bookworm
    profiles: [cluster]
    environment:
      POSTGRES_USER: backhaul
      # Compose would demand a required variable even without the profile. PostgreSQL refuses an empty one itself.
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    networks: [cluster]
    volumes: ["postgres:/var/lib/postgresql/data"]
    restart: unless-stopped
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, backhaul]
      interval: 2s
      retries: 30

  dask-scheduler:
    <<: *dask
    entrypoint: [dask, scheduler, --no-dashboard]

  dask-worker:
    <<: *dask
    entrypoint: [nice, -n, "19", dask, worker, "tcp://dask-scheduler:8786", --nthreads, "1", --no-dashboard]
    deploy: {replicas: 2}
    depends_on: [dask-scheduler]

networks:
  # Dask runs the code of whoever can reach it.
  cluster: {internal: true}

volumes:
  data:
  postgres:
  replica:
