# The whole line on two interlockings, with a simulated field, the mimic and monitoring:
#   SOFTPLC_PASSWORD='a long one' docker compose -f docker/compose.yaml up --build
name: softplc

x-softplc: &softplc
  image: softplc:0.1.0
  pull_policy: never
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  stop_grace_period: 20s  # time for the safe image, even with a device that hangs
  depends_on:
    setup: {condition: service_completed_successfully}

services:
  setup:
    image: softplc:0.1.0
    build: {context: .., dockerfile: docker/Dockerfile}
    user: root
    entrypoint: [sh, /setup.sh, west=EST, burgos=BUR]
    environment:
      SOFTPLC_PASSWORD: ${SOFTPLC_PASSWORD:?choose a password for the users operator and ctc}
    healthcheck: {disable: true}
    volumes:
      - ./setup.sh:/setup.sh:ro
      - config:/srv/config
      - west:/srv/west
      - burgos:/srv/burgos
      - mimic:/srv/mimic

  simulator:
    <<: *softplc
    command: >-
      simulate stations/rio_arlanzon.yaml stations/estepar.yaml stations/burgos.yaml
      --io io_maps/whole_line.yaml --listen 0.0.0.0 --opcua 0.0.0.0:4850
    healthcheck: {disable: true}
    ports: ["127.0.0.1:4850:4850"]

  west:
    <<: *softplc
    command: run stations/rio_arlanzon.yaml stations/estepar.yaml
    environment:
      SOFTPLC_IO: /etc/softplc/rio_arlanzon_estepar.yaml
      SOFTPLC_USERS: /etc/softplc/users.yaml
      SOFTPLC_ADVERTISE: west localhost:4840
      SOFTPLC_LINK: BUR=opc.tcp://burgos:4840
    volumes: ["config:/etc/softplc:ro", "west:/var/lib/softplc"]
    ports: ["127.0.0.1:4840:4840"]

  burgos:
    <<: *softplc
    command: run stations/burgos.yaml
    environment:
      SOFTPLC_IO: /etc/softplc/burgos.yaml
      SOFTPLC_USERS: /etc/softplc/users.yaml
      SOFTPLC_ADVERTISE: burgos localhost:4841
      SOFTPLC_LINK: EST=opc.tcp://west:4840
    volumes: ["config:/etc/softplc:ro", "burgos:/var/lib/softplc"]
    ports: ["127.0.0.1:4841:4840"]

  mimic:
    <<: *softplc
    command: mimic opc.tcp://west:4840 opc.tcp://burgos:4840
    environment:
      SOFTPLC_WEB: 0.0.0.0:8080
      SOFTPLC_PKI: /var/lib/softplc/pki
    healthcheck: {disable: true}
    volumes: ["mimic:/var/lib/softplc"]
    ports: ["127.0.0.1:8080:8080"]

  prometheus:
    image: docker.io/prom/prometheus:v2.53.3
    restart: unless-stopped
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: docker.io/grafana/grafana:11.4.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${SOFTPLC_PASSWORD}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/softplc.json
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]

volumes:
  config:
  west:
  burgos:
  mimic:
  prometheus:
  grafana:
