// https://docs.kernel.org/admin-guide/numastat.html
import type { HostFiles } from "../host/files.js";
import type { Reader } from "../host/pass.js";
import { source } from "../host/source.js";
import { collector } from "../metrics/collector.js";
import { keyed } from "../metrics/keyed.js";

interface Figure {
  node: string;
  file: string;
  key: string;
  value: number;
}

/** By file: `Node 0 MemFree: 12 kB`, and `numa_hit 34`. */
const LINES = { meminfo: /^Node \d+ ([\w()]+): *(\d{1,20})( kB)?\n/gm, numastat: /^(\w+) (\d{1,20})\n/gm };

function figuresReader(files: HostFiles): Reader<Figure[]> {
  const folder = files.sys("devices/system/node");
  return async () => {
    const figures: Figure[] = [];
    for (const name of (await files.list(folder)) ?? []) {
      const node = /^node(\d+)$/.exec(name)?.[1];
      if (node === undefined) continue;
      for (const [file, pattern] of Object.entries(LINES)) {
        const text = (await files.readIfPresent(`${folder}/${name}/${file}`, String)) ?? "";
        for (const [, key = "", digits, unit] of text.matchAll(pattern))
          figures.push({ node, file, key, value: Number(digits) * (unit ? 1024 : 1) });
      }
    }
    return figures;
  };
}

export const meminfoNuma = collector({
  name: "meminfo_numa",
  description: "Memory of each NUMA node.",
  onByDefault: false,
  node: [
    keyed({
      from: source({ linux: ({ files }) => figuresReader(files) }),
      instrument: "gauge",
      attributes: ["node"],
      describe: (file, key) => ({
        name: `node_memory_numa_${key.replace(/\((.*)\)/, "_$1")}${file === "numastat" ? "_total" : ""}`,
        help: `${key} in the node's ${file}.`,
        instrument: file === "numastat" ? "counter" : "gauge",
      }),
      observe(figures, line) {
        for (const { node, file, key, value } of figures) line(file, key, value, node);
      },
    }),
  ],
});
