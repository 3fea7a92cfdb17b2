# Gateways behind nginx on a Docker Swarm, which also runs their guests. See docs/cluster.md.
version: "3.8"

services:
  gateway:
    image: ${GATEWAY_IMAGE:-netart-gateway}
    # Temporary files in the shared home are kept apart by host.
    hostname: "{{.Node.Hostname}}"
    init: true
    volumes:
      - ${GATEWAY_SHARED_HOME:-/srv/gateway}:/data
      # Whoever holds a manager's socket is root on every node.
      - ${GATEWAY_DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock
    networks: [front, guests]
    stop_grace_period: 45s
    deploy:
      replicas: ${GATEWAY_REPLICAS:-2}
      endpoint_mode: dnsrr
      placement:
        constraints: [node.role == manager]
      update_config:
        order: start-first

  nginx:
    image: ${GATEWAY_NGINX_IMAGE:-nginx:stable}
    configs:
      - {source: nginx, target: /etc/nginx/conf.d/default.conf}
    secrets: [chain.pem, key.pem]
    networks: [front]
    # The routing mesh would hide visitors' addresses.
    ports:
      - {target: 443, published: 443, mode: host}
    deploy:
      mode: global
      endpoint_mode: dnsrr
      placement:
        constraints: [node.role == manager]

networks:
  # config.yaml names this subnet in trusted_proxies and in cluster.network.
  front:
    ipam:
      config: [{subnet: 10.214.0.0/24}]
  guests:
    name: netart-gateway-guests
    internal: true
    ipam:
      config: [{subnet: 10.215.0.0/16}]

configs:
  nginx:
    file: config/nginx-swarm.conf

secrets:
  chain.pem:
    file: ${GATEWAY_TLS:-/etc/ssl/gateway}/chain.pem
  key.pem:
    file: ${GATEWAY_TLS:-/etc/ssl/gateway}/key.pem
