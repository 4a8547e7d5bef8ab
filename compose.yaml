# The server, Redis and three workers. Put the settings of docs/hosting.md in a file named .env.
x-subfunnel: &subfunnel
  image: subfunnel
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: ["/tmp:mode=1777"]
  env_file: .env
  environment:
    SUBFUNNEL_BROKER_URL: redis://redis:6379/0

services:
  server:
    <<: *subfunnel
    build: .
    ports:
      - 127.0.0.1:8050:8050
    volumes:
      - data:/data
      - secret:/data/broker
    networks: [default, jobs]
    depends_on: [redis]

  worker:
    <<: *subfunnel
    pull_policy: never
    # A worker sees only the secret, which the server makes unless .env sets one.
    command: [subfunnel, worker, --data-dir, /shared]
    volumes:
      - secret:/shared/broker:ro
      # Without this, Compose would hand on a volume that a replaced container had here.
      - {type: tmpfs, target: /data}
    networks: [jobs]
    depends_on: [server]
    healthcheck:
      disable: true
    deploy:
      replicas: 3 # for two analyses and a file

  redis:
    image: ${REDIS_IMAGE:-redis:7.2}
    restart: unless-stopped
    read_only: true
    # Jobs only pass through it, so nothing is saved.
    command: [redis-server, --save, "", --maxmemory, 512mb]
    networks: [jobs]

networks:
  jobs:
    internal: true

volumes:
  data:
  secret:
