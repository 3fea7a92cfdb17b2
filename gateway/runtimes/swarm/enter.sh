#!/bin/sh
# A service's first command, as root. A service cannot be denied a network, so this walls the
# browser in. It then takes the guest's files from the gateway, and starts the browser and the
# door as two users with no privileges. When it ends, so does the container.
set -eu
guest=65534 porter=65533
for program in nft setpriv socat tar; do
    command -v $program >/dev/null && continue
    echo "The image has no $program. Install nftables, util-linux, socat and tar in it." >&2
    exit 1
done

# 127.0.0.11, where the engine answers DNS, is out of reach like all else.
nft -f - <<RULES
table inet wall {
    chain input {
        type filter hook input priority 0; policy drop;
        iif lo tcp dport $DOOR_PORT reject
        iif lo accept
        ct state established accept
        tcp dport $DOOR_PORT accept
    }
    chain output {
        type filter hook output priority -150; policy drop;
        ip daddr 127.0.0.1 accept
        ip6 daddr ::1 accept
        meta skuid $guest reject
        meta skuid $porter accept
        ct state established,related accept
    }
}
RULES

cd /run/gateway
cat >receive.sh <<'RECEIVE'
read -r token _ && [ "$token" = "$DOOR_TOKEN" ] && echo && tar -xC / --no-same-owner && touch received
RECEIVE
door=TCP-LISTEN:$DOOR_PORT,reuseaddr,nodelay,keepalive,keepidle=20,keepintvl=5,keepcnt=4
until [ -e received ]; do
    status=0
    timeout "$ALONE_SECONDS" socat "$door" "EXEC:sh receive.sh,nofork" || status=$?
    [ $status != 124 ] || { echo "No gateway came." >&2; exit 1; }
done

as() {
    user=$1
    shift
    setpriv --reuid "$user" --regid "$user" --clear-groups --no-new-privs \
        --inh-caps -all --bounding-set -all "$@"
}
mkdir -m 755 sockets porter
touch porter/heard
chown $guest sockets /home/guest
chown $porter porter/heard porter
ln -s porter/proxy.sock proxy.sock

# The gateway tells by this status that it was the browser that ended.
trap 'exit 99' USR1
{ as $porter socat "$door,fork,max-children=64" "EXEC:sh door.sh,nofork" || true; kill $$; } &
{
    until [ -e proxy.sock ]; do sleep 0.02; done
    as $guest env -u DOOR_TOKEN sh browser.sh || true
    kill -USR1 $$
} &
as $porter sh -c 'while rm porter/heard 2>/dev/null; do sleep "$ALONE_SECONDS"; done' &
wait $!
echo "No gateway has been in touch." >&2
