# The server, Redis and two workers. Put the settings of docs/hosting.md in a file named .env.
x-subfunnel: &subfunnel
  image: subfunnel
  restart: unless-stopped
  init: true
  env_file: .env
  environment:
    SUBFUNNEL_BROKER_URL: redis://redis:6379/0
  volumes:
    - data:/data

services:
  server:
    <<: *subfunnel
    build: .
    ports:
      - 127.0.0.1:8050:8050
    networks: [default, jobs]
    depends_on: [redis]

  worker:
    <<: *subfunnel
    pull_policy: never
    command: [subfunnel, worker]
    networks: [jobs]
    depends_on: [server]
    healthcheck:
      disable: true
    deploy:
      replicas: 2

  redis:
    image: ${REDIS_IMAGE:-redis:7.2}
    restart: unless-stopped
    # Nothing in it has to last. When it is full, the entries used longest ago go.
    command: [redis-server, --save, "", --maxmemory, "${SUBFUNNEL_CACHE_MB:-1024}mb", --maxmemory-policy, volatile-lru]
    networks: [jobs]

networks:
  jobs:
    internal: true

volumes:
  data:
