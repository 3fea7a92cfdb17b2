# The gateway's settings, with their defaults. Remove a line's "# " to change it, then restart.

# The address that visitors type. Without it, the gateway answers on loopback names only.
# public_url: https://art.example.org

# Each work is replayed at SLUG.<replay_domain>. In public, use a domain that shares nothing
# with public_url, and give it wildcard DNS.
# replay_domain: localhost

# Front servers whose X-Forwarded-For header is believed, as addresses or networks.
# trusted_proxies: []

# PostgreSQL in place of SQLite; GATEWAY_DATABASE_URL overrides it. See `gateway database move`.
# database_url: postgresql://gateway:PASSWORD@db.example.org/gateway

# site_name: Net Art Gateway

# Where to report a vulnerability: an e-mail or https address, for /.well-known/security.txt.
# security_contact: security@example.org

# A newer Siegfried signature file, by its absolute path. Run `gateway reidentify` afterwards.
# signature_file: /srv/gateway/default.sig

score:
  # How a need counts when its support is unknown: ignore, unsupported or supported.
  # unknown: ignore

  # A variant that is not green is red when its score is below this.
  # red_below: 0.5

sessions:
  # Streamed browsers that may run at once, and that one visitor or one address may hold.
  # total: 4
  # per_visitor: 2
  # per_address: 10

  # Visitors who may wait for one.
  # queue: 100

  # A session ends after this long without mouse or keyboard; the visitor is asked first.
  # idle_seconds: 600

  # It also ends this long after its page was closed, and in any case after longest_seconds.
  # absent_seconds: 60
  # longest_seconds: 3600

  # Memory for guests that wait with their browser open. One waits for each of the machines that
  # are most often a work's first choice, as far as this goes.
  # warm_mb: 1024

  # Or say yourself how many wait for each machine, such as {dillo: 2}. With {}, none does.
  # warm: {}

web:
  # Memory for replayed files that have been asked for before.
  # cache_mb: 256

  # How long a CDN may keep a replayed file without asking again. A takedown can take this long.
  # shared_cache_seconds: 0

  # What one address may ask of the gateway, and of replay. It may save up twenty seconds' worth.
  # pages_per_second: 50
  # files_per_second: 500

  # The largest upload from a staff page.
  # upload_mb: 4096

  # The sites that may show the chooser in a frame, such as https://museum.example.org.
  # embedders: ["*"]

  # Who may read /metrics besides this host.
  # metrics_networks: []

  # With json, each line of the log is an object, and every request has one.
  # log: text

probes:
  # How often the server queues the probes and rehearsals that are missing or stale; 0 is never.
  # every_minutes: 60

live:
  # How often the server checks live addresses; 0 is never. The check contacts artists' sites.
  # every_hours: 0

  # An address is dead after this many failures in a row, spread over at least this many hours.
  # dead_after_failures: 3
  # dead_after_hours: 24

  # Networks that may be checked although they are not public, such as 10.1.0.0/16.
  # allowed_networks: []

cluster:
  # With PostgreSQL, gateways pass requests to each other. Each listens on its own address in this
  # network, or else on the one that faces the database, and on this port; 0 takes a free one.
  # network: 10.1.0.0/24
  # port: 0

  # The others take over the sessions of a gateway that has been silent this long.
  # silence_seconds: 10
