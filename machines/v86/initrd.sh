#!/busybox sh
/busybox mount -t devtmpfs dev /dev
for module in /modules/*; do /busybox insmod "$module"; done
until [ -e /dev/sda2 ]; do /busybox sleep 0.1; done
/busybox mount -t ext4 -o noatime /dev/sda2 /root
exec /busybox switch_root /root /init
