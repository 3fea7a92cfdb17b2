#!/bin/sh
# The whole of the disk's start-up: Dillo, set up as docs/v86.md asks of any guest.
export PATH=/usr/bin:/bin HOME=/root DISPLAY=:0 http_proxy=http://10.0.2.100:8080/
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t devtmpfs dev /dev
ifconfig lo up
ifconfig eth0 10.0.2.15 netmask 255.255.255.0 up

# The first device of the VMware mouse is the one that tells where the pointer is.
devices() { grep -A5 "$1" /proc/bus/input/devices | grep -o 'event[0-9]*'; }
until set -- $(devices VMMouse) && [ $# = 2 ]; do sleep 0.1; done
input() {
    printf 'Section "InputDevice"\nIdentifier "%s"\nDriver "evdev"\nOption "%s"\n' "$1" "$2"
    printf 'Option "Device" "/dev/input/%s"\nEndSection\n' "$3"
}
{
    printf 'Section "ServerFlags"\nOption "AutoAddDevices" "off"\nEndSection\n'
    printf 'Section "Module"\nDisable "glx"\nEndSection\n'
    printf 'Section "Device"\nIdentifier "screen"\nDriver "fbdev"\nEndSection\n'
    printf 'Section "ServerLayout"\nIdentifier "all"\nScreen "one"\n'
    printf 'InputDevice "%s"\n' position buttons keys
    printf 'EndSection\nSection "Screen"\nIdentifier "one"\nDevice "screen"\nEndSection\n'
    input position CorePointer "$1"
    input buttons SendCoreEvents "$2"
    input keys CoreKeyboard "$(devices 'AT Translated')"
} >/etc/X11/xorg.conf
mkfifo /tmp/display
/usr/lib/xorg/Xorg :0 -noreset -s 0 -displayfd 3 3>/tmp/display 2>/tmp/xorg.log &
read -r _ </tmp/display || { grep EE /var/log/Xorg*.log; exec sh; }

mkdir -p /root/.dillo
printf 'bg_color=0xffffff\nshow_quit_dialog=NO\n' >/root/.dillo/dillorc
# With no window manager, the keyboard goes to the window under the pointer.
while :; do dillo -g 800x600+0+0 http://start.gateway.test/; done
