# An example for a disk image that you own, prepared as docs/qemu.md describes.
# Not verified: no copy of Windows was at hand.
id: windows-98
name: Internet Explorer 5 on Windows 98
runtime: qemu
disk: windows-98.qcow2  # beside this file, or in the home's `disks` folder
description: A home PC of 1999.
software:
  - {name: Windows 98 Second Edition, released: 1999}
  - {name: Internet Explorer, version: "5.0", released: 1999}
memory_mb: 128
hardware: {cpu: pentium2, video: cirrus, network: pcnet, sound: sb16, kvm: false}
start_seconds: 300
