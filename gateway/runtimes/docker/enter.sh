#!/bin/sh
# A container's first command: says what the image lacks, or goes on as a sandbox would.
need() {
    command -v "$1" >/dev/null && return
    echo "The image has no $1. $2" >&2
    exit 1
}
need Xtigervnc "Install tigervnc-standalone-server in it."
need socat "Install socat in it."
need openbox "Install openbox in it."
if [ -n "$GUEST_SOUND" ]; then
    need pulseaudio "Install pulseaudio in it, or set \`sound: false\`."
    need parec "Install pulseaudio-utils in it, or set \`sound: false\`."
fi
need "$1" "Check the machine's command."
# The container has a limit of its own; a limit by user would count the host's processes too.
GUEST_LIMITED=yes exec /bin/sh /run/gateway/start.sh "$@"
