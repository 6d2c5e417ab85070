/** node_exporter's flags that are not also ours, so that its command lines keep working. */
import { LACKING_NAMES } from "./collectors.js";
import type { Flag } from "./flags.js";

const SEE_DOCS = "see docs/node-exporter.md";

function foreign(name: string, placeholder: string, translate: NonNullable<Flag["translate"]>): Flag {
  return { name, path: [], schema: { type: placeholder ? "string" : "boolean" }, placeholder, translate, hidden: true };
}

/** A regex that becomes one list of a filter and, as in node_exporter, replaces the built-in excludes. */
function filter(collector: string, key: string, list: "include" | "exclude", names: readonly string[]): Flag[] {
  const path = ["collectors", collector, key];
  const translate: Flag["translate"] = (regex, set) => {
    // An empty one is how node_exporter is told to filter nothing.
    set([...path, list], { [key]: regex === "" ? [] : regex, match_type: "regexp" });
    set([...path, "default_excludes"], false);
    // A flag wins over the file's list in the Collector's spelling too.
    set(["collectors", collector, collector === "filesystem" ? `${list}_${key}` : list], null);
    // There, netdev's filter does not reach netclass.
    if (collector === "network") set(["collectors", "netclass", key, "default_excludes"], false);
    return undefined;
  };
  // The names after the first are older spellings.
  return names.map((name, at) => ({ ...foreign(`collector.${name}`, "REGEX", translate), hidden: at > 0 }));
}

const ignored = (name: string, placeholder = ""): Flag => foreign(name, placeholder, () => undefined);

/** A switch that may only be off. */
const lacking = (name: string, what = "this option"): Flag =>
  foreign(name, "", (on) => (on ? `${what} of node_exporter has no counterpart here; ${SEE_DOCS}` : undefined));

export const NODE_EXPORTER_FLAGS: readonly Flag[] = [
  ...filter("filesystem", "mount_points", "include", ["filesystem.mount-points-include"]),
  ...filter("filesystem", "mount_points", "exclude", [
    "filesystem.mount-points-exclude",
    "filesystem.ignored-mount-points",
  ]),
  ...filter("filesystem", "fs_types", "include", ["filesystem.fs-types-include"]),
  ...filter("filesystem", "fs_types", "exclude", ["filesystem.fs-types-exclude", "filesystem.ignored-fs-types"]),
  ...filter("disk", "devices", "include", ["diskstats.device-include"]),
  ...filter("disk", "devices", "exclude", ["diskstats.device-exclude", "diskstats.ignored-devices"]),
  ...filter("network", "interfaces", "include", ["netdev.device-include", "netdev.device-whitelist"]),
  ...filter("network", "interfaces", "exclude", [
    "netdev.device-exclude",
    "netdev.device-blacklist",
    "netdev.ignored-devices",
  ]),
  ...filter("netclass", "interfaces", "exclude", ["netclass.ignored-devices"]),

  foreign("collector.cpu.guest", "", (on, set) => {
    if (!on) set(["metrics", "exclude"], ["node_cpu_guest_seconds_total"]);
    return undefined;
  }),

  // How node_exporter goes about its work, which changes no series here.
  ignored("runtime.gomaxprocs", "N"),
  ignored("collector.filesystem.stat-workers", "N"),
  ignored("collector.netdev.netlink"),
  ignored("collector.netclass.netlink"),
  ignored("collector.netclass.ignore-invalid-speed"),

  ...[
    "cpu.info",
    "stat.softirq",
    "netdev.address-info",
    "netdev.enable-detailed-metrics",
    "netdev.label-ifalias",
    "netclass_rtnl.with-stats",
  ].map((name) => lacking(`collector.${name}`)),
  ...["flags-include", "bugs-include"].map((name) => ({
    ...lacking(`collector.cpu.info.${name}`),
    placeholder: "REGEX",
    schema: { type: "string" } as const,
  })),
  ...LACKING_NAMES.map((name) => lacking(`collector.${name}`, `the ${name} collector`)),
];

/** Two collectors spell their options otherwise than their names. */
const OPTION_PREFIXES = [...LACKING_NAMES, "powersupply", "qdisk"];
const SWITCH = /^no-|\.(?:(?:en|dis)able-.*|netlink|priorityStats|private|server-is-local|include-zeros)$/;

/** Whether a flag is an option of a collector that we lack, and of which kind. With the collector off, it does nothing. */
export function lackingCollectorOption(name: string): "switch" | "value" | undefined {
  const collector = /^(?:no-)?collector\.(\w+)\../.exec(name)?.[1];
  if (collector === undefined || !OPTION_PREFIXES.includes(collector)) return undefined;
  return SWITCH.test(name) ? "switch" : "value";
}
