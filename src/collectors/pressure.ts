// https://docs.kernel.org/accounting/psi.html

import type { HostFiles } from "../host/files.js";
import type { Reader } from "../host/pass.js";
import type { Stall } from "../platform/readings.js";

const RESOURCES = ["cpu", "io", "irq", "memory"];

/** With pressure accounting switched off at boot, the files exist but refuse to be read. That is no failure. */
export function pressureReader(files: HostFiles): Reader<Stall[]> {
  const sources = RESOURCES.map((resource) => ({
    path: files.procOften(`pressure/${resource}`),
    parse: (bytes: Buffer) => parsePressure(bytes, resource),
  }));
  return async () => {
    const stalls: Stall[] = [];
    for (const { path, parse } of sources) stalls.push(...((await files.readIfPresent(path, parse)) ?? []));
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
