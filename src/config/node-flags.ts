/** node_exporter's flags that are not also ours, so that its command lines keep working. */
import { type Flag, ignored, lacking, spelling } from "../options/flag.js";
import { DESCRIBED, LACKING_NAMES } from "./collectors.js";

export const NODE_EXPORTER_FLAGS: readonly Flag[] = [
  ...DESCRIBED.flatMap(({ flags = [] }) => flags),
  ignored("runtime.gomaxprocs", "N"),
  spelling("web.config", "FILE", "web.config.file"),
  ...LACKING_NAMES.map(lacking),
];

/** qdisc's options were first released as qdisk's. */
const OPTION_PREFIXES = [...LACKING_NAMES, "qdisk"];
const SWITCH = /^no-|\.(?:(?:en|dis)able-.*|names|server-is-local)$/;

/** Whether a flag is an option of a collector that we lack, and of which kind. With the collector off, it does nothing. */
export function lackingCollectorOption(name: string): "switch" | "value" | undefined {
  const collector = /^(?:no-)?collector\.(\w+)\../.exec(name)?.[1];
  if (collector === undefined || !OPTION_PREFIXES.includes(collector)) return undefined;
  return SWITCH.test(name) ? "switch" : "value";
}
