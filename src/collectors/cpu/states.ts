// https://www.kernel.org/doc/Documentation/ABI/testing/sysfs-devices-system-cpu

import type { HostFiles } from "../../host/files.js";
import { type Fail, type Reader, reportTo } from "../../host/pass.js";
import { parseLine } from "../../host/scanner.js";
import type { CpuReading, Throttles } from "./reading.js";
import { listCpus } from "./topology.js";

const CPUS = "devices/system/cpu";
/** The kernel's own ceiling is 8192. */
const MAX_CPU_ID = 65_535;

/** A list such as `1,4-7`. */
export function parseCpuList(bytes: Buffer): number[] {
  const ids = new Set<number>();
  for (const range of parseLine(bytes).split(",")) {
    const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(range) ?? [];
    if (Number(last) <= MAX_CPU_ID) for (let id = Number(first); id <= Number(last); id++) ids.add(id);
  }
  return [...ids];
}

/** Nothing where the first CPU cannot be taken offline, as on most of x86: node_exporter then says nothing of any. */
export function cpuPresenceReader(
  files: HostFiles,
  cpu: Reader<CpuReading>,
): Reader<{ id: number; online: boolean }[]> {
  return async (pass) => {
    if ((await files.integer(files.sys(`${CPUS}/cpu0/online`))) === undefined) return undefined;
    const reading = await pass.read(cpu);
    if (reading?.online === undefined) return undefined;
    const online = new Set(reading.cpus.map(({ id }) => id));
    return (await listCpus(files)).map((id) => ({ id, online: online.has(id) }));
  };
}

interface Counter extends Omit<Throttles, "count"> {
  path: string;
}

/** All the CPUs of a core or a package give its count, so one of each is asked. They are chosen when the CPUs change. */
export function cpuThrottlesReader(
  files: HostFiles,
  cpu: Reader<CpuReading>,
): Reader<{ cores: Throttles[]; packages: Throttles[] }> {
  let known: { ids: number[]; cores: Counter[]; packages: Counter[] } | undefined;

  async function choose(ids: number[]): Promise<NonNullable<typeof known>> {
    const [cores, packages] = [new Map<string, Counter>(), new Map<number, Counter>()];
    for (const id of ids) {
      const folder = files.sys(`${CPUS}/cpu${id}`);
      const counts = `${folder}/thermal_throttle`;
      if (!(await files.isReadable(counts))) continue;
      const socket = (await files.integer(`${folder}/topology/physical_package_id`)) ?? Number.NaN;
      const core = (await files.integer(`${folder}/topology/core_id`)) ?? Number.NaN;
      if (Number.isNaN(socket + core)) continue;
      const key = `${socket} ${core}`;
      if (!cores.has(key)) cores.set(key, { package: socket, core, path: `${counts}/core_throttle_count` });
      if (!packages.has(socket)) packages.set(socket, { package: socket, path: `${counts}/package_throttle_count` });
    }
    return { ids, cores: [...cores.values()], packages: [...packages.values()] };
  }

  async function readAll(counters: readonly Counter[], fail: Fail): Promise<Throttles[]> {
    const throttles: Throttles[] = [];
    for (const { package: socket, core, path } of counters) {
      throttles.push({ package: socket, core, count: (await files.integer(path).catch(reportTo(fail))) ?? Number.NaN });
    }
    return throttles;
  }

  return async (pass, fail) => {
    const cpus = (await pass.read(cpu))?.cpus ?? [];
    if (known?.ids.length !== cpus.length || known.ids.some((id, at) => id !== cpus[at]?.id)) {
      known = await choose(cpus.map(({ id }) => id));
    }
    return { cores: await readAll(known.cores, fail), packages: await readAll(known.packages, fail) };
  };
}
