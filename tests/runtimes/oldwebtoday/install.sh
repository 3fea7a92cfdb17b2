#!/bin/sh
# Builds the image: a user who may use sudo, and settings that belong to root.
set -eu
dpkg --install /app/sudo.deb
echo 'browser:x:1000:1000::/home/browser:/bin/sh' >>/etc/passwd
echo 'browser:*:1::::::' >>/etc/shadow
echo 'browser:x:1000:' >>/etc/group
echo 'browser ALL=NOPASSWD: ALL' >/etc/sudoers.d/browser
install -d -o browser /home/browser
touch /home/browser/roots-settings
install /app/google-chrome.sh /usr/bin/google-chrome
