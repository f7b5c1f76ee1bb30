#!/bin/bash
# Stands in for systemctl on the machine of machine.ts. It runs the commands of the installed unit as the unit's user,
# with no sandbox. test/kernel runs the unit under systemd itself.
set -eu
name=${*: -1}
unit=/etc/systemd/system/$name.service
setting() { sed -n "s/^$1=-\?//p" "$unit"; }
as_service=(env -C / -u NODE_COMPILE_CACHE setpriv --reuid "$(setting User)" --regid "$(setting Group)" --init-groups)

case "$*" in
"enable --now $name")
  setsid "${as_service[@]}" $(setting ExecStart) </dev/null >"/run/$name.log" 2>&1 &
  echo $! >"/run/$name.pid"
  until grep -qs '^opc.tcp:' "/run/$name.log"; do
    kill -0 $! || { cat "/run/$name.log" && exit 1; }
    sleep 0.1
  done
  ;;
"reload $name")
  "${as_service[@]}" $(setting ExecReload)
  ;;
"disable --now $name")
  pid=$(cat "/run/$name.pid")
  kill "$pid"
  while [ -e "/proc/$pid/exe" ]; do sleep 0.1; done
  "${as_service[@]}" $(setting ExecStopPost)
  grep 'stopped, with the outputs safe' "/run/$name.log"
  ;;
*)
  echo "the stand-in for systemctl does not know: $*" >&2
  exit 1
  ;;
esac
