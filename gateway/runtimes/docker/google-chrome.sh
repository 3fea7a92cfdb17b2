#!/bin/sh
# Comes before oldweb.today's Chrome on the PATH. The container is then its only sandbox, and
# --test-type hides the warning about that. Their script finds Chrome by its first option.
exec /usr/bin/google-chrome "$@" --no-sandbox --test-type
