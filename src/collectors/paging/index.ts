import { type Context, collector, type Declared } from "../../metrics/collector.js";
import { keyed } from "../../metrics/keyed.js";
import { options } from "../../options/collector-options.js";
import { choiceRegex } from "../../options/filter-fields.js";
import { otel } from "./otel.js";
import { vmstat } from "./sources.js";

const vmstatOptions = options({ fields: choiceRegex("lines of /proc/vmstat") });

/** Of vmstat's many lines, those that node_exporter serves unless told otherwise. */
const USUAL = /^(?:pgpg|pswp|oom_kill|pg.*fault)/;

function lines({ host }: Context): Declared[] {
  const fields = host.filter(host.settings(vmstatOptions).fields, (key) => !USUAL.test(key));
  return [
    keyed({
      from: vmstat,
      instrument: "unknown",
      describe: (_, key) =>
        fields.accepts(key) ? { name: `node_vmstat_${key}`, help: `${key} in /proc/vmstat.` } : undefined,
      observe({ linux }, line) {
        for (const [key, value] of linux?.allCounters() ?? []) line("", key, value);
      },
    }),
  ];
}

export const paging = collector({
  name: "paging",
  description: "Swap space and page faults.",
  reserved: true,
  otel,
  aliases: [{ name: "vmstat", options: vmstatOptions, needs: "a reading", node: lines }],
});
