/** node_exporter's flags that are not also ours, so that its command lines keep working. */
import { type Flag, ignored, lacking } from "../options/flag.js";
import { DESCRIBED, LACKING_NAMES } from "./collectors.js";

export const NODE_EXPORTER_FLAGS: readonly Flag[] = [
  ...DESCRIBED.flatMap(({ flags = [] }) => flags),
  ignored("runtime.gomaxprocs", "N"),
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
