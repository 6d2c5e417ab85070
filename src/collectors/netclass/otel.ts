import { readDevices, readLines, signedOf } from "../../host/device-files.js";
import { closedIfForeign, linkFolders } from "../../host/link-folders.js";
import type { Reader } from "../../host/pass.js";
import { source } from "../../host/source.js";
import { mayBeClosed } from "../../host/things.js";
import { type Entry, upDownCounter } from "../../metrics/entry.js";
import { withBondLinks } from "../bonding/index.js";
import { linkUp } from "../hardware.js";
import { linkFilter } from "./options.js";
import { bytesPerSecondOf } from "./reading.js";

/** An interface with a device behind it. */
interface Adapter {
  readonly name: string;
  readonly folder: string;
  readonly state: string;
  /** Its `hw.network.up` is the bonding collector's. */
  readonly isBonded: boolean;
  carrier?: number;
  bytesPerSecond?: number | undefined;
}

const DOWN = ["down", "lowerlayerdown", "notpresent", "dormant", "testing"];

const adapters = source({
  linux(host): Reader<Adapter[]> {
    const { files } = host;
    const [folders, filter] = [linkFolders(host), linkFilter(host)];
    return mayBeClosed(async (pass, fail) => {
      const found: Adapter[] = [];
      for (const link of (await pass.read(folders.list).catch(closedIfForeign))?.values() ?? []) {
        if (!filter.accepts(link.name) || !link.hasDevice) continue;
        const folder = files.sys(`class/net/${link.name}`);
        const state = link.text("operstate");
        const isBonded = withBondLinks.has(host) && (await files.isReadable(`${folder}/bonding_slave`));
        if (state) found.push({ name: link.name, folder, state, isBonded });
        else folders.forget(link);
      }
      // These wait for the kernel's network lock, or for the driver. A link that is down has neither.
      const running = found.filter(({ state }) => !DOWN.includes(state));
      await readDevices({ files, pass, fail }, running, async (slow, adapter) => {
        const [speed, carrier] = await readLines(
          slow,
          adapter.folder,
          adapter.state === "up" ? ["speed"] : ["speed", "carrier"],
        );
        adapter.bytesPerSecond = bytesPerSecondOf(signedOf(speed)) || undefined;
        adapter.carrier = signedOf(carrier);
      });
      return found;
    });
  },
});

/** A driver that keeps no state says "unknown", and then the carrier tells. */
function isUp({ state, carrier = Number.NaN }: Adapter): boolean | undefined {
  if (state === "up" || DOWN.includes(state)) return state === "up";
  return state === "unknown" && carrier >= 0 ? carrier > 0 : undefined;
}

export const adapterMetrics: readonly Entry[] = [
  linkUp(adapters, (all) =>
    all
      .filter(({ isBonded }) => !isBonded)
      .map((adapter) => ({ id: adapter.name, name: adapter.name, isUp: isUp(adapter) })),
  ),
  upDownCounter(
    "hw.network.bandwidth.limit",
    {
      unit: "By/s",
      help: "Speed of the link, while it is up.",
      from: adapters,
      attributes: ["hw.id", "hw.name"],
      yields: true,
    },
    (all, point) => {
      for (const { name, bytesPerSecond } of all) point(bytesPerSecond, name, name);
    },
  ),
];
