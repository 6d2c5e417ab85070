import type { LinuxHost } from "../../host/linux.js";
import { source } from "../../host/source.js";
import { sysfsSource } from "../../host/things.js";
import { collector } from "../../metrics/collector.js";
import { each } from "../../metrics/node.js";
import { type HardwareState, hardwareStatus, linkUp } from "../hardware.js";
import type { Bond } from "./linux.js";

const bonds = sysfsSource("class/net/bonding_masters", async (host) => (await import("./linux.js")).bondsReader(host));

/** The hosts on which this collector serves `hw.network.up`, so that netclass leaves it the links of bonds. */
export const withBondLinks = new WeakSet<LinuxHost>();

const bondLinks = source({
  linux(host) {
    withBondLinks.add(host);
    return bonds.linux(host);
  },
});

function stateOf({ links, linksUp, isSwitchedOn }: Bond): HardwareState | undefined {
  if (linksUp === undefined || (links.length === 0 && !isSwitchedOn)) return undefined;
  if (linksUp === 0) return "failed";
  return linksUp < links.length ? "degraded" : "ok";
}

const perBond = each(bonds, "master", (bond) => bond.name);

export const bonding = collector({
  name: "bonding",
  description: "Bonded interfaces and their links.",
  needs: "a reading",
  otel: [
    hardwareStatus(bonds, (all) =>
      all.map((bond) => ({ id: bond.name, name: bond.name, type: "network", state: stateOf(bond) })),
    ),
    linkUp(bondLinks, (all) =>
      all.flatMap((bond) => bond.links.map(({ name, isUp }) => ({ id: name, name, parent: bond.name, isUp }))),
    ),
  ],
  node: [
    perBond("node_bonding_slaves", "Links in the bond.", (bond) => bond.links.length),
    perBond("node_bonding_active", "Links of the bond that are up.", (bond) => bond.linksUp),
  ],
});
