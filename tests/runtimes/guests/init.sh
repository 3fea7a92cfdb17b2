#!/bin/sh
# The whole of the test disk's start-up: Dillo, set up as docs/qemu.md asks of any guest.
export PATH=/usr/sbin:/usr/bin HOME=/root DISPLAY=:0 http_proxy=http://10.0.2.100:8080/
busybox mount -t proc proc /proc
busybox mount -t sysfs sys /sys
busybox mount -t devtmpfs dev /dev
busybox ip link set lo up
busybox ip link set eth0 up
printf '#!/bin/sh\n[ "$1" != bound ] || busybox ifconfig eth0 $ip netmask $subnet
[ -z "$router" ] || busybox route add default gw $router\n' >/tmp/dhcp
chmod +x /tmp/dhcp
busybox udhcpc -q -t 100 -T 1 -i eth0 -s /tmp/dhcp &
dhcp=$!

until tablet=$(grep -A5 'USB Tablet' /proc/bus/input/devices | grep -o 'event[0-9]*'); do
    sleep 0.1
done
keyboard=$(grep -A5 'AT Translated' /proc/bus/input/devices | grep -o 'event[0-9]*')
input() {
    printf 'Section "InputDevice"\nIdentifier "%s"\nDriver "evdev"\nOption "%s"\n' "$1" "$1"
    printf 'Option "Device" "/dev/input/%s"\nEndSection\n' "$2"
}
{
    printf 'Section "ServerFlags"\nOption "AutoAddDevices" "off"\nEndSection\n'
    printf 'Section "Module"\nDisable "glx"\nEndSection\n'
    printf 'Section "Device"\nIdentifier "screen"\nDriver "fbdev"\nEndSection\n'
    input CorePointer "$tablet"
    input CoreKeyboard "$keyboard"
} >/etc/X11/xorg.conf
mkfifo /tmp/display
/usr/lib/xorg/Xorg :0 -noreset -s 0 -displayfd 3 3>/tmp/display 2>/tmp/xorg.log &
printf 'sset Master 100%% unmute\nsset PCM 74%% unmute\n' | amixer -q -s
read -r _ </tmp/display || cat /tmp/xorg.log
wait $dhcp

sh /errand.sh 10.0.2.100:8080 &
# With no window manager, the keyboard goes to the window under the pointer.
dillo -g 800x600+0+0 http://start.gateway.test/
