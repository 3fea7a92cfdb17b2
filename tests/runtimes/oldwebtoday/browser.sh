#!/bin/sh
# Behaves as an oldweb.today browser is documented to: the proxy must be a name that DNS knows,
# the CA must be there, and the browser is started again whenever it ends.
set -eu
address=$(busybox nslookup -type=a "$PROXY_HOST." | sed -n '/^Name/,$s/^Address: //p')
grep -q CERTIFICATE "$PROXY_CA_FILE"
settings=${SETTINGS:-/home/browser/settings}
[ -z "${SETTINGS:-}" ] || sudo chown browser "$settings" || true
# Where the proxy cannot be written down, the browser starts all the same, and finds nothing.
echo "export http_proxy=http://${address:?}:$PROXY_PORT" >>"$settings" || echo "No proxy is set"
# shellcheck disable=SC1090
. "$settings"
sh /app/errand.sh "$address:$PROXY_PORT" &
while true; do
    # shellcheck disable=SC2086
    "${BROWSER:-dillo}" -g "${SCREEN_WIDTH}x$SCREEN_HEIGHT+0+0" $URL || sleep 0.2
done
