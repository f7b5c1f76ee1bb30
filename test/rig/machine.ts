/**
 * A machine of the test's own, made of namespaces, with the package installed. It has its own processes, loopback and
 * /dev/shm, and what is written to /etc, /var/lib and /home stays in it.
 */
import { spawnSync } from "node:child_process";
import { resolve } from "node:path";
import { start, temporaryFolder, until } from "./process.ts";

const NAMESPACES = ["--mount", "--net", "--pid", "--fork", "--mount-proc"];
const PREFIX = "/home/installed";
const PACKAGE = `${PREFIX}/lib/node_modules/pcidio-opcua`;
const USER_ID = "4841";
export const HOME = "/home/engineer";

/** Whether this machine allows `ownMachine`, which needs root and the right to mount. */
export const canOwnMachine =
  process.getuid?.() === 0 && spawnSync("unshare", [...NAMESPACES, "ip", "link", "set", "lo", "up"]).status === 0;

// The checkout and Node are bound first, since they may lie under /home.
const SETUP = `set -e
scratch=$0 checkout=$1 node=$2
ip link set lo up
mount -t tmpfs tmpfs "$scratch"
cd "$scratch"
mkdir -p upper work .${PACKAGE} .${PREFIX}/bin .${HOME}
mount --rbind "$checkout" .${PACKAGE}
touch .${PREFIX}/bin/node
mount --bind "$node" .${PREFIX}/bin/node
ln -s ${PACKAGE}/bin/pcidio-opcua.js .${PREFIX}/bin/pcidio-opcua
ln -s ${PACKAGE}/test/rig/systemctl.sh .${PREFIX}/bin/systemctl
chown ${USER_ID}:${USER_ID} .${HOME}
mount --rbind home /home
mount -t overlay overlay -o lowerdir=/etc,upperdir=upper,workdir=work /etc
for each in /var/lib /run /dev/shm; do mount -t tmpfs tmpfs $each; done
chmod 755 /var/lib /run
echo ready
read -r _`;

export async function ownMachine() {
  const args = [temporaryFolder(), resolve("."), process.execPath];
  const { child, output } = start(args, ["unshare", ...NAMESPACES, "--kill-child", "bash", "-c", SETUP]);
  await until(() => {
    if (child.exitCode !== null) throw new Error(output.stderr);
    return output.stdout.includes("ready");
  });
  const ns = `/proc/${child.pid}/ns`;
  const enter = ["nsenter", `--mount=${ns}/mnt`, `--net=${ns}/net`, `--pid=${ns}/pid_for_children`];
  const PATH = `${PREFIX}/bin:/usr/sbin:/usr/bin:/sbin:/bin:${process.env.PATH}`;
  // npm takes its global folder from the place of Node, or from this variable.
  const env = { PATH, npm_config_prefix: PREFIX, NODE_COMPILE_CACHE: `${HOME}/.cache` };

  /** Starts a line of bash in the home folder of an ordinary user, as that user or as root. */
  return (line: string, who: "user" | "root") => {
    const as = who === "root" ? [] : ["setpriv", "--reuid", USER_ID, "--regid", USER_ID, "--clear-groups"];
    const home = who === "root" ? "/home/root" : HOME;
    return start([`cd ${HOME}; ${line}`], [...enter, ...as, "bash", "-c"], {
      env: { ...env, HOME: home },
      // Its own process group, which is what Ctrl+C reaches.
      detached: true,
    });
  };
}
