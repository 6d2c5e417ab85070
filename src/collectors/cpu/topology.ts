// https://docs.kernel.org/admin-guide/cputopology.html

import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { firstLine } from "../../host/scanner.js";
import type { Stat } from "./stat.js";

/** The CPUs that sysfs has a folder for, online or not. */
export async function listCpus(files: HostFiles): Promise<number[]> {
  const names = (await files.list(files.sys("devices/system/cpu"))) ?? [];
  return names.filter((name) => /^cpu\d+$/.test(name)).map((name) => Number(name.slice(3)));
}

/** Counts the distinct cores of the online CPUs, again only when those change. */
export function coresReader(files: HostFiles, stat: Reader<Stat>): Reader<{ physical: number }> {
  let known: { ids: number[]; physical: number | undefined } | undefined;

  async function countInSysfs(ids: readonly number[]): Promise<number | undefined> {
    const cores = new Set<string>();
    for (const id of ids) {
      const folder = files.sys(`devices/system/cpu/cpu${id}/topology`);
      // Core ids repeat within a package that has several dies or clusters, but no two cores share a thread.
      const siblings = await files.line(`${folder}/thread_siblings_list`);
      if (siblings !== undefined) {
        if (!/^\d+(?:[,-]\d+)*$/.test(siblings)) return undefined;
        cores.add(siblings);
        continue;
      }
      // The package is -1 where the architecture has no such notion.
      const socket = await files.readIfPresent(`${folder}/physical_package_id`, (bytes) => firstLine(bytes).signed());
      const core = await files.readIfPresent(`${folder}/core_id`, (bytes) => firstLine(bytes).integer());
      if (!Number.isInteger(socket) || !Number.isInteger(core)) return undefined;
      cores.add(`${socket} ${core}`);
    }
    return cores.size;
  }

  return async (pass) => {
    const reading = await pass.read(stat);
    if (!reading?.complete) return undefined;
    const { cpus } = reading;
    if (known?.ids.length !== cpus.length || known.ids.some((id, at) => id !== cpus[at]?.id)) {
      const ids = cpus.map((cpu) => cpu.id);
      const inCpuinfo = (bytes: Buffer): number => countInCpuinfo(bytes, ids.length);
      // To make up cpuinfo, some kernels ask each CPU for its clock rate, and some wait for hotplug.
      const cpuinfo = files.proc("cpuinfo");
      const physical =
        (await countInSysfs(ids)) ??
        (await files.offLoop(pass, cpuinfo, (slow) => slow.readIfPresent(cpuinfo, inCpuinfo)));
      known = { ids, physical };
    }
    return known.physical === undefined ? undefined : { physical: known.physical };
  };
}

/** NaN unless each of the online CPUs names its package and core, as they do on x86. */
function countInCpuinfo(bytes: Buffer, online: number): number {
  const cores = bytes
    .toString("latin1")
    .split("\n\n")
    .map((block, at, blocks) => (at < blocks.length - 1 ? `${block}\n` : block))
    .flatMap((block) => {
      const socket = /^physical id\s*: (\d+)\n/m.exec(block);
      const core = /^core id\s*: (\d+)\n/m.exec(block);
      return socket && core ? [`${socket[1]} ${core[1]}`] : [];
    });
  return cores.length >= online ? new Set(cores).size : Number.NaN;
}
