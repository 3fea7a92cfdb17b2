#!/bin/sh
# The older layout: screen and browser in one container.
python3 /app/desktop.py &
exec "$@"
