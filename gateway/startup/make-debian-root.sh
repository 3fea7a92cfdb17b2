#!/bin/sh
# The part of `gateway debian-root` that needs root. ROOT is replaced only by a whole one.
set -eu
root=$1 contents=$2 seconds=$3 packages=$4 mirror=$5
work=$root.unfinished
keyring=/usr/share/keyrings/debian-archive-keyring.gpg
umask 022
export DEBIAN_FRONTEND=noninteractive

if command -v apt-get >/dev/null && ! { command -v mmdebstrap >/dev/null && [ -e "$keyring" ]; }; then
    timeout --foreground "$seconds" apt-get update -qq || true
    timeout --foreground "$seconds" \
        apt-get install -y -qq --no-install-recommends mmdebstrap debian-archive-keyring
fi
# Ubuntu's apt does not trust Debian's keys of its own accord.
[ -e "$keyring" ] || keyring=

mkdir -p "$(dirname "$root")"
exec 9>"$root.lock"
flock --nonblock 9 || { echo "Another process is making $root." >&2; exit 1; }
clear_up() { rm -rf --one-file-system "$work"; }
clear_up
builder=
trap '[ -z "$builder" ] || { kill "$builder"; wait "$builder" || true; }; clear_up' EXIT
trap 'exit 1' HUP INT TERM
mkdir "$work"

# The host's proxy, and its patience with old package lists.
: >"$work/apt.conf"
if command -v apt-config >/dev/null; then
    apt-config dump --no-empty Acquire::http Acquire::https Acquire::Check-Valid-Until \
        Acquire::Check-Date >"$work/apt.conf"
fi

# In namespaces of its own, no mount or process outlives the build, however that ends.
timeout --kill-after=5 "$seconds" unshare --mount --pid --fork --kill-child --mount-proc \
    mmdebstrap --mode=root --format=directory --variant=apt --include="$packages" \
    ${keyring:+"--keyring=$keyring"} --aptopt="$work/apt.conf" --dpkgopt=force-unsafe-io \
    --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-include=/usr/share/doc/*/copyright' \
    bookworm "$work/new" ${mirror:+"$mirror"} </dev/null &
builder=$!
status=0
wait "$builder" || status=$?
builder=
[ "$status" = 0 ]

# It may hold the proxy's password.
rm -f "$work/new/etc/apt/apt.conf.d/99mmdebstrap"
# All the host's users can enter the root, so nothing in it may raise their privileges. Setting a
# file's owner, even to the same one, takes away its capabilities.
find "$work/new" -xdev -type f -uid 0 -perm /111 -exec chown 0 {} +
find "$work/new" -xdev -type f -perm /6000 -exec chmod ug-s {} +
echo "$packages" | tr ' ' '\n' >"$work/new/$contents"
chmod 755 "$work/new"
sync --file-system "$work/new"

trap '' HUP INT TERM
[ ! -e "$root" ] || mv --no-target-directory "$root" "$work/old"
mv --no-target-directory "$work/new" "$root"
