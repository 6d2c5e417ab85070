// https://man7.org/linux/man-pages/man5/proc_cpuinfo.5.html
import type { Pattern } from "../../filter/pattern.js";
import { source } from "../../host/source.js";
import type { Declared } from "../../metrics/collector.js";
import { over } from "../../metrics/node.js";
import { hostText } from "../../support/text.js";

type Processor = ReadonlyMap<string, string>;

/** Each label, and its key on x86. Other architectures have few of them. */
const KEYS = {
  package: "physical id",
  core: "core id",
  cpu: "processor",
  vendor: "vendor_id",
  family: "cpu family",
  model: "model",
  model_name: "model name",
  microcode: "microcode",
  stepping: "stepping",
  cachesize: "cache size",
};

function parseCpuinfo(bytes: Buffer): Processor[] {
  const blocks = hostText(bytes).split(/(?<=\n)\n/);
  const fieldsOf = (block: string): [string, string][] =>
    Array.from(block.matchAll(/^([^\t:\n]+)\t*: ?(.*)\n/gm), ([, key = "", value = ""]) => [key.trim(), value.trim()]);
  return blocks
    .map((block) => new Map(fieldsOf(block)))
    .filter((fields) => /^\d+$/.test(fields.get("processor") ?? ""));
}

/** Before Linux 5.19, x86 interrupts every CPU for this file, and sleeps while they measure their clocks. */
const processors = source({
  linux({ files }) {
    const path = files.proc("cpuinfo");
    return (pass) => files.offLoop(pass, path, (slow) => slow.readIfPresent(path, parseCpuinfo));
  },
});

const clockRates = over(processors, ["package", "core", "cpu"])(
  "node_cpu_frequency_hertz",
  "Clock rate as the hardware tells it.",
  (all, point) => {
    for (const fields of all) {
      const hertz = Math.round(Number(/^\d{1,6}(?:\.\d+)?$/.exec(fields.get("cpu MHz") ?? "")?.[0]) * 1e6);
      point(hertz, fields.get(KEYS.package), fields.get(KEYS.core), fields.get(KEYS.cpu));
    }
  },
);

/** All CPUs are taken to have those of the first. */
function words(label: string, keys: readonly string[], help: string, pattern: Pattern | undefined): Declared[] {
  if (!pattern) return [];
  return [
    over(processors, [label])(`node_cpu_${label}_info`, help, ([first], point) => {
      const all = keys.flatMap((key) => first?.get(key)?.match(/\S+/g) ?? []);
      for (const word of all) if (pattern.matches(word)) point(1, word);
    }),
  ];
}

export function info(flags: Pattern | undefined, bugs: Pattern | undefined): Declared[] {
  return [
    over(processors, Object.keys(KEYS))("node_cpu_info", "The make and model of the CPU.", (all, point) => {
      for (const fields of all) point(1, ...Object.values(KEYS).map((key) => fields.get(key)));
    }),
    { ...clockRates, shared: true },
    ...words("flag", ["flags", "Features"], "1 for each chosen feature of the CPU.", flags),
    ...words("bug", ["bugs"], "1 for each chosen bug of the CPU.", bugs),
  ];
}
