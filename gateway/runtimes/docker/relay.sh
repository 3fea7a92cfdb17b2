#!/bin/sh
# Joins an oldweb.today guest's internal network to the gateway's sockets.
set -eu
sockets=/run/gateway/sockets
socat "UNIX-LISTEN:$sockets/screen,fork,unlink-close=0" TCP:screen:6080,nodelay 2>/dev/null &
socat "UNIX-LISTEN:$sockets/control,fork,unlink-close=0" TCP:screen:6082 2>/dev/null &
socat "UNIX-LISTEN:$sockets/sound,fork,unlink-close=0" \
    "EXEC:parec -d @DEFAULT_MONITOR@ --format=s16le --rate=$RATE --channels=$CHANNELS --latency-msec=30" &
exec socat TCP-LISTEN:8080,fork,reuseaddr,backlog=128 UNIX-CONNECT:/run/gateway/proxy.sock 2>/dev/null
