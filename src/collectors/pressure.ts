// https://docs.kernel.org/accounting/psi.html

import type { HostFiles } from "../host/files.js";
import { type Reader, reportTo } from "../host/pass.js";
import { source } from "../host/source.js";
import { collector } from "../metrics/collector.js";
import { counter, type Entry } from "../metrics/entry.js";
import { single } from "../metrics/node.js";

interface Stall {
  resource: string;
  kind: "some" | "full";
  seconds: number;
}

const RESOURCES = ["cpu", "io", "irq", "memory"];

/** With pressure accounting switched off at boot, the files exist but refuse to be read. That is no failure. */
function pressureReader(files: HostFiles): Reader<Stall[]> {
  const sources = RESOURCES.map((resource) => ({
    path: files.procOften(`pressure/${resource}`),
    parse: (bytes: Buffer) => parsePressure(bytes, resource),
  }));
  return async (_, fail) => {
    const stalls: Stall[] = [];
    for (const { path, parse } of sources)
      stalls.push(...((await files.readIfPresent(path, parse).catch(reportTo(fail))) ?? []));
    return stalls;
  };
}

/** CPU has had a `full` row only since Linux 5.13, and irq has no `some` row. */
function parsePressure(bytes: Buffer, resource: string): Stall[] | undefined {
  const text = bytes.toString("latin1");
  const stalls = (["some", "full"] as const).flatMap((kind) => {
    const total = (kind === "some" ? SOME : FULL).exec(text)?.[1];
    return total === undefined ? [] : [{ resource, kind, seconds: Number(total) / 1e6 }];
  });
  return stalls.length > 0 || text === "" ? stalls : undefined;
}

const SOME = /^some .*\btotal=(\d{1,20})[ \n]/m;
const FULL = /^full .*\btotal=(\d{1,20})[ \n]/m;

const stalls = source({ linux: ({ files }) => pressureReader(files) });

function stall(resource: string, kind: "some" | "full"): Entry {
  return single(stalls)(
    `node_pressure_${resource}_${kind === "some" ? "waiting" : "stalled"}_seconds_total`,
    `Time in which ${kind === "some" ? "some" : "all busy"} tasks were held up by ${resource}.`,
    (all) => all.find((one) => one.resource === resource && one.kind === kind)?.seconds,
  );
}

export const pressure = collector({
  name: "pressure",
  description: "Time lost waiting for CPU, memory and I/O.",
  reserved: true,
  otel: [
    counter(
      "system.linux.pressure.stall_time",
      {
        unit: "s",
        help: "Time during which some tasks, or all that had work (full), were waiting for the resource.",
        extension: true,
        from: stalls,
        attributes: ["linux.pressure.resource", "linux.pressure.kind"],
      },
      (all, point) => {
        for (const { seconds, resource, kind } of all) point(seconds, resource, kind);
      },
    ),
  ],
  needs: "points",
  node: [
    stall("cpu", "some"),
    stall("io", "some"),
    stall("io", "full"),
    stall("memory", "some"),
    stall("memory", "full"),
    stall("irq", "full"),
  ],
});
