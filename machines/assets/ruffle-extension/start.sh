#!/bin/sh
# Starts Chromium with Ruffle. An extension can load only files that lie inside its own folder.
set -eu
cp -R /opt/gateway/ruffle-extension /tmp/extension
cp -R /opt/gateway/ruffle /tmp/extension/ruffle
exec chromium --load-extension=/tmp/extension "$@"
