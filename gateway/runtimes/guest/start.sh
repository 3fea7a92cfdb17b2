#!/bin/sh
# Runs inside a guest: starts its screen, sound and way to the proxy, then becomes the browser.
set -eu
sockets=/run/gateway/sockets
ulimit -c 0
[ -n "${GUEST_LIMITED:-}" ] || ulimit -p 1024 2>/dev/null || ulimit -u 1024

# Bubblewrap misses the gateway's death in its first moments; the gateway's pipe does not.
if [ -n "${GUEST_LIFELINE:-}" ]; then
    exec 4<&0 </dev/null
    { read -r _ <&4 || kill -9 -1; } &
    exec 4<&-
fi

mkdir -m 700 "$XDG_RUNTIME_DIR"
mkdir -m 1777 /tmp/.X11-unix
cp -R /run/gateway/home/. "$HOME"
chmod -R u+w "$HOME"

wait_for() {
    tries=0
    until [ -e "$1" ]; do
        tries=$((tries + 1))
        [ "$tries" -lt 2000 ] || { echo "$1 did not appear" >&2; exit 1; }
        sleep 0.01
    done
}

socat TCP-LISTEN:8080,bind=127.0.0.1,fork,reuseaddr,backlog=128 \
    UNIX-CONNECT:/run/gateway/proxy.sock 2>/dev/null &

if [ -n "$GUEST_SOUND" ]; then
    rate=${GUEST_SOUND% *} channels=${GUEST_SOUND#* }
    pulseaudio -n --exit-idle-time=-1 --disable-shm --realtime=no --high-priority=no \
        --log-level=error \
        -L "module-null-sink sink_name=out rate=$rate channels=$channels norewinds=1" \
        -L "module-native-protocol-unix auth-anonymous=1 socket=${PULSE_SERVER#unix:}" &
    socat "UNIX-LISTEN:$sockets/sound,fork,unlink-close=0" \
        "EXEC:parec -d out.monitor --format=s16le --rate=$rate --channels=$channels --latency-msec=30" \
        2>/dev/null &
fi

mkfifo /tmp/runtime/display
Xtigervnc "$DISPLAY" -geometry "$GUEST_SCREEN" -depth 24 -nolisten tcp -noreset -displayfd 3 \
    -rfbport -1 -rfbunixpath "$sockets/screen" -SecurityTypes None -AlwaysShared \
    -AcceptSetDesktopSize=0 -SendPrimary=0 -UseBlacklist=0 -desktop guest -Log '*:stderr:0' \
    ${GUEST_WITHOUT_GLX:+-extension GLX} \
    3>/tmp/runtime/display &
read -r _ </tmp/runtime/display

openbox --sm-disable --config-file "/run/gateway/windows-$GUEST_WINDOWS.xml" \
    --startup "touch /tmp/runtime/windows" 2>/dev/null &
wait_for /tmp/runtime/windows
[ -z "$GUEST_SOUND" ] || wait_for "${PULSE_SERVER#unix:}"

exec "$@"
