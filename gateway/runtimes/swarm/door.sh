#!/bin/sh
# Serves one connection to a guest. Its first line is the guest's token, and what is wanted.
read -r token wanted port
[ "$token" = "$DOOR_TOKEN" ] || exit 1
case $wanted in
screen | sound)
    echo
    exec socat -b 65536 - "UNIX-CONNECT:sockets/$wanted" 2>/dev/null
    ;;
attach)
    # The guest's proxy is at the gateway that attached last.
    socat -b 65536 UNIX-LISTEN:porter/proxy.sock,fork,backlog=128,mode=666,unlink-early,unlink-close=0 \
        "TCP:$SOCAT_PEERADDR:$port,nodelay" </dev/null >/dev/null 2>&1 &
    trap 'kill $!' EXIT
    trap '' PIPE
    while : >porter/heard && echo && read -r _; do :; done
    ;;
esac
