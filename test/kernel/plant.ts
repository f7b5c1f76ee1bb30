/** A guest that is set up as docs/installation.md says, with a card for each bus, and the server's service in it. */
import { connect, type Client } from "../rig/client.ts";
import { OPEN } from "../rig/process.ts";
import { fieldOf, type Field } from "./field.ts";
import { Guest, type Outcome } from "./guest.ts";

export interface EmulatedCard {
  /** Its number on the bench. */
  index: number;
  address: string;
  /** In the guest's sysfs. */
  path: string;
  qemu: string;
}

function card(index: number, place: string, properties = ""): EmulatedCard {
  const [bus, slot] = place.split(":");
  const qemu = `pcidio-card,index=${index},bus=${bus === "00" ? "pcie.0" : "bridge"},addr=${slot}${properties}`;
  return { index, address: `0000:${place}`, path: `/sys/bus/pci/devices/0000:${place}`, qemu };
}

/** A slot's IRQ repeats with every fourth. */
export const CARDS = {
  vfio: card(0, "00:04.0"),
  sysfs: card(1, "00:05.0"),
  portio: card(2, "00:06.0"),
  comedi: card(3, "00:07.0"),
  /** A 48H under an id that the product does not know. */
  unknown: card(4, "00:09.0", ",model=1,vendor=0x1234,device=0x0048"),
  /** A 24H under the id of its bridge chip. */
  bare: card(5, "00:0a.0", ",model=0,vendor=0x10b5,device=0x9050,subsystem=0x7224"),
  /** Two more 96Hs with no driver, for a second card on a bus. */
  twin: card(8, "00:0b.0"),
  spare: card(9, "00:0e.0"),
  /** Two 24Hs on vfio behind a PCI bridge, so that they share an IOMMU group, an IRQ and a reset. */
  left: card(6, "01:04.0", ",model=0"),
  right: card(7, "01:08.0", ",model=0"),
};

export const BRIDGE = "/sys/bus/pci/devices/0000:00:0d.0";

export const BUSES = ["sysfs", "portio", "vfio", "comedi"] as const;
export type Bus = (typeof BUSES)[number];

export const deviceOf = (bus: Bus): string => (bus === "comedi" ? "/dev/comedi0" : CARDS[bus].address);

export type User = "root" | "pcidio" | "nobody";

export const CONFIG = "/etc/pcidio-opcua/config.yaml";
export const DATA_DIR = "/var/lib/pcidio-opcua/data";
export const MODULES = "/checkout/build/kernel/linux";
export const WITNESS = "/checkout/build/kernel/witness";
export const DEPLOY = "/usr/local/lib/node_modules/pcidio-opcua/deploy";

const UNIT = "pcidio-opcua.service";
const LOG = "/run/server.log";

export class Plant {
  readonly guest: Guest;
  readonly field: Field;

  private constructor(guest: Guest, field: Field) {
    this.guest = guest;
    this.field = field;
  }

  static async boot(name: string, iommu: boolean): Promise<Plant> {
    const devices = ["i82801b11-bridge,id=bridge,addr=0d.0", ...Object.values(CARDS).map(({ qemu }) => qemu)];
    const guest = await Guest.boot(name, { iommu, devices });
    const plant = new Plant(guest, await fieldOf(guest));
    await guest.run(`
      mkdir -p /etc/sysusers.d /etc/pcidio-opcua /etc/systemd/system/${UNIT}.d /var/tmp
      cp ${DEPLOY}/pcidio-opcua.sysusers /etc/sysusers.d/pcidio-opcua.conf
      cp ${DEPLOY}/60-pcidio.rules /etc/udev/rules.d/
      cp ${DEPLOY}/${UNIT} /etc/systemd/system/
      systemd-sysusers
      /usr/lib/systemd/systemd-udevd --daemon --event-timeout=300 >/run/udev.log 2>&1
      udevadm trigger --action=add --subsystem-match=pci
      udevadm settle --timeout=280
      modprobe -d ${MODULES} -a 8255_pci vfio-pci vfio_iommu_type1`);
    await plant.bind(CARDS.comedi, "8255_pci");
    for (const each of [CARDS.vfio, CARDS.left, CARDS.right]) await plant.bind(each, "vfio-pci");
    return plant;
  }

  /** As driverctl does it. The driver may refuse. "none" leaves the card free. */
  async bind({ address, path }: EmulatedCard, driver: string): Promise<void> {
    await this.guest.run(`
      [ ! -e ${path}/driver ] || echo ${address} >${path}/driver/unbind
      echo ${driver} >${path}/driver_override
      echo ${address} >/sys/bus/pci/drivers_probe
      udevadm settle --timeout=280`);
  }

  /** A card is an active-low 96H unless it says otherwise. */
  configure(cards: object[], rest: object = {}): Promise<void> {
    const config = {
      security: { ...OPEN, certsDir: "/var/lib/pcidio-opcua/certs" },
      dataDir: DATA_DIR,
      // The guest has one emulated processor.
      scan: { period: "20ms" },
      guardian: { timeout: "5min" },
      ...rest,
      cards: cards.map((each) => ({ model: "96H", polarity: "active-low", ...each })),
    };
    return this.guest.writeFile(CONFIG, JSON.stringify(config));
  }

  /** Runs a command that ends by itself, in /tmp/USER, with no capability unless the user is root. */
  async command(user: User, ...args: string[]): Promise<Outcome> {
    const answer = await this.guest.run(`
      install -d -o ${user} /tmp/${user}
      cd /tmp/${user}
      : >output
      if [ ! -p request ]; then
        rm -f answer
        mkfifo -m 666 request answer
        setpriv --reuid=${user} --regid=$(id -g ${user}) --clear-groups node /checkout/test/kernel/commands.js >>output 2>&1 &
      fi
      echo '${JSON.stringify(args)}' >request
      cat answer output`);
    const [code, ...lines] = answer.split("\n");
    return { code: Number(code), output: lines.join("\n") };
  }

  /**
   * Starts the shipped unit, and returns when systemd has heard that it is ready. That takes a minute or more.
   * `settings` go into a drop-in.
   */
  async startService(...settings: string[]): Promise<void> {
    const patience = ["TimeoutSec=500", "WatchdogSec=120", "Restart=no"];
    const dropIn = ["[Service]", ...patience, `StandardOutput=append:${LOG}`, ...settings].join("\n");
    await this.guest.writeFile(`/etc/systemd/system/${UNIT}.d/test.conf`, dropIn);
    await this.guest.run(`: >${LOG}; systemctl daemon-reload; systemctl start ${UNIT} || { cat ${LOG}; exit 1; }`);
  }

  reloadService(): Promise<Outcome> {
    return this.guest.attempt(`systemctl reload ${UNIT}`);
  }

  async stopService(): Promise<void> {
    await this.guest.run(`systemctl stop ${UNIT}`);
  }

  serviceProperty(name: string): Promise<string> {
    return this.guest.run(`systemctl show --value -p ${name} ${UNIT}`);
  }

  serviceLog(): Promise<string> {
    return this.guest.run(`cat ${LOG}`);
  }

  /** A client on the host. It lasts until the scenario ends. */
  async client(): Promise<Client> {
    return connect(await this.guest.serverUrl(), { defaultTransactionTimeout: 120_000, transportTimeout: 120_000 });
  }
}

/** For `startService`: what port I/O needs. */
export const RAW_IO = ["CapabilityBoundingSet=CAP_SYS_RAWIO", "AmbientCapabilities=CAP_SYS_RAWIO"];

/** Runs and counts one test. A failure does not end the scenario. */
export type Test = (name: string, body: () => Promise<void>) => Promise<void>;

/** It starts with every card just powered on, and with no service and no state file. */
export type Scenario = (plant: Plant, test: Test) => Promise<void>;
