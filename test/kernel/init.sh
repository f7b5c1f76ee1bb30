#!/busybox sh
# The guest's first process. It builds a root of the host's /usr and the checkout, both read-only, starts the
# loop that runs the host's commands, and hands over to systemd.
set -e
if [ "$1" != root ]; then
  for module in /modules/*; do /busybox insmod "$module"; done
  /busybox mkdir /new
  /busybox mount -t tmpfs -o mode=755 root /new
  cd /new
  /busybox mkdir -p usr checkout dev proc sys etc run tmp var/lib
  share() { /busybox mount -t 9p -o ro,trans=virtio,version=9p2000.L,cache=loose,msize=512000 "$1" "$2"; }
  share usr usr
  share checkout checkout
  for name in bin sbin lib lib64; do /busybox ln -s "usr/$name" "$name"; done
  /busybox cp /init /busybox .
  exec /busybox switch_root /new /init root
fi

export PATH=/usr/local/bin:/usr/bin:/usr/sbin
/busybox mount -t devtmpfs dev /dev
/busybox mount -t proc proc /proc
/busybox mount -t sysfs sys /sys
/busybox mount --bind /checkout/build/kernel/installed /usr/local
/busybox chmod 1777 /tmp
/busybox ip link set lo up
/busybox ip link set eth0 up
/busybox ip address add 10.0.2.15/24 dev eth0
printf 'root:x:0:0::/:/bin/sh\nnobody:x:65534:65534::/:/bin/sh\n' >/etc/passwd
printf 'root:x:0:\nnogroup:x:65534:\n' >/etc/group
echo 0123456789abcdef0123456789abcdef >/etc/machine-id
echo '127.0.0.1 localhost guest' >/etc/hosts
/busybox hostname guest

# Nothing starts but what a test starts.
/busybox mkdir -p /etc/systemd/system /etc/udev/rules.d
for target in sysinit basic network-online; do
  printf '[Unit]\nDefaultDependencies=no\n' >"/etc/systemd/system/$target.target"
  /busybox mkdir "/etc/systemd/system/$target.target.wants"
  for unit in "/usr/lib/systemd/system/$target.target.wants"/*; do
    [ ! -L "$unit" ] || /busybox ln -s /dev/null "/etc/systemd/system/$target.target.wants/${unit##*/}"
  done
done

# One command a line, in base64. The answer is its exit code, and its output in base64.
(
  set +e
  exec </dev/ttyS1 >/dev/ttyS1
  /busybox stty raw -echo
  until [ -S /run/systemd/private ]; do /busybox sleep 0.2; done
  echo "0 "
  while read -r command; do
    /bin/sh -ec "$(echo "$command" | /busybox base64 -d)" </dev/null >/tmp/output 2>&1
    echo "$? $(/busybox base64 -w 0 /tmp/output)"
    /busybox rm /tmp/output
  done
) &
exec /usr/lib/systemd/systemd --unit=sysinit.target --log-target=kmsg --show-status=no
