#!/bin/sh
# As Chrome does, it refuses to start without namespaces of its own, unless it is told to.
case " $* " in
    *" --no-sandbox "*) ;;
    *) unshare --user true || { echo "No usable sandbox" >&2; exit 1; } ;;
esac
exec dillo "$1" "$2" "$3"
