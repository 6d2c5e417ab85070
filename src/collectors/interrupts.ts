// https://man7.org/linux/man-pages/man5/proc_interrupts.5.html
import { firstLine } from "../host/scanner.js";
import { source } from "../host/source.js";
import { collector } from "../metrics/collector.js";
import { over } from "../metrics/node.js";
import { options } from "../options/collector-options.js";
import { flag, toggle } from "../options/fields.js";
import { passesRegexes, regex } from "../options/filter-fields.js";

interface Interrupts {
  cpus: number[];
  rows: { type: string; info: string; devices: string; counts: number[] }[];
}

/** The header names the online CPUs. Rows such as ERR, with one count for all of them, are left out. */
function parseInterrupts(bytes: Buffer): Interrupts | undefined {
  const line = firstLine(bytes);
  const rest = (): string[] => {
    const words: string[] = [];
    for (let word = line.word(); word !== ""; word = line.word()) words.push(word);
    return words;
  };
  const cpus = rest().map((word) => Number(/^CPU(\d{1,5})$/.exec(word)?.[1]));
  if (cpus.length === 0 || cpus.some(Number.isNaN)) return undefined;
  const rows: Interrupts["rows"] = [];
  while (line.nextLine()) {
    const type = line.key();
    const counts = cpus.map(() => line.integer());
    const words = rest();
    if (type === "" || words.length === 0 || counts.some(Number.isNaN) || !line.atLineEnd()) continue;
    // A numbered line names its controller, and then its wiring and devices.
    const infoWords = /^\d+$/.test(type) ? 1 : words.length;
    rows.push({ type, info: words.slice(0, infoWords).join(" "), devices: words.slice(infoWords).join(" "), counts });
  }
  return { cpus, rows };
}

const interruptsOptions = options({
  name_include: regex("Serve only the interrupts whose type;info;devices matches."),
  name_exclude: regex("Leave out the interrupts whose type;info;devices matches."),
  include_zeros: flag("", toggle("Serve the counts that are still 0.", true)),
});

const table = source({ linux: (host) => host.optionalFile("interrupts", parseInterrupts) });

export const interrupts = collector({
  name: "interrupts",
  description: "Interrupts by source and CPU.",
  onByDefault: false,
  options: interruptsOptions,
  needs: "a reading",
  node({ host }) {
    const { name_include, name_exclude, include_zeros } = host.settings(interruptsOptions);
    const passes = passesRegexes(name_include, name_exclude);
    const metric = over(table, ["cpu", "type", "info", "devices"]);
    return [
      metric("node_interrupts_total", "Interrupts of one source that the CPU has served.", ({ cpus, rows }, point) => {
        for (const { type, info, devices, counts } of rows) {
          if (!passes(`${type};${info};${devices}`)) continue;
          for (const [at, count] of counts.entries())
            if (count > 0 || include_zeros) point(count, cpus[at], type, info, devices);
        }
      }),
    ];
  },
});
