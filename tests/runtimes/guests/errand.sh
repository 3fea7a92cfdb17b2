#!/bin/sh
# Runs the script that a test offers at errand.test, if it offers one. $1 is the proxy.
export PROXY="$1"
printf 'GET http://errand.test/\r\n' | socat -t 600 - "TCP:$PROXY,shut-none" >/tmp/errand
! grep -q '^#!/bin/sh' /tmp/errand || sh /tmp/errand
