// https://docs.kernel.org/filesystems/proc.html#miscellaneous-kernel-statistics-in-proc-stat

import { Scanner } from "../../host/scanner.js";
import type { CpuTicks } from "./clock.js";
import type { Activity } from "./reading.js";

/** USER_HZ, which is 100 on every architecture that Node runs on, whatever the kernel's own tick rate. */
export const TICKS_PER_SECOND = 100;

/** The first four have always been there; iowait, irq, softirq, steal, guest and guest_nice came one by one. */
const CPU_COLUMNS = 10;
const OLDEST_CPU_COLUMNS = 4;
const SOFTIRQ_VECTORS = 10;

export interface Stat {
  cpus: CpuTicks[];
  /** Whether `cpus` has every online CPU. */
  complete: boolean;
  activity: Activity;
}

export function parseStat(bytes: Buffer): Stat | undefined {
  const line = new Scanner(bytes);
  const cpus: CpuTicks[] = [];
  const counts = new Map<string, number>();
  let byVector: number[] = [];
  let damaged = false;
  while (line.nextLine()) {
    const key = line.word();
    if (!key.startsWith("cpu")) {
      counts.set(key, line.integer());
      if (key === "softirq") byVector = Array.from({ length: SOFTIRQ_VECTORS }, () => line.integer());
    } else if (key !== "cpu") {
      const id = /^cpu\d{1,5}$/.test(key) ? Number(key.slice(3)) : Number.NaN;
      const ticks = parseTicks(line);
      // The kernel lists CPUs in order, which makes a repeated one easy to tell.
      const isNew = id > (cpus.at(-1)?.id ?? -1) || (id >= 0 && !cpus.some((cpu) => cpu.id === id));
      if (ticks && isNew) cpus.push({ id, ticks });
      else if (!ticks || Number.isNaN(id)) damaged = true;
    }
  }
  if (cpus.length === 0 && !counts.has("ctxt") && !bytes.includes("cpu")) return undefined;
  return {
    cpus,
    complete: cpus.length > 0 && !damaged && (!line.cut || counts.has("ctxt")),
    activity: {
      contextSwitches: counts.get("ctxt"),
      interrupts: counts.get("intr"),
      processesCreated: counts.get("processes"),
      linux: {
        softInterrupts: counts.get("softirq"),
        softInterruptsByVector: byVector,
        bootTimeSeconds: counts.get("btime"),
        running: counts.get("procs_running"),
        blocked: counts.get("procs_blocked"),
      },
    },
  };
}

function parseTicks(line: Scanner): number[] | undefined {
  const ticks: number[] = [];
  for (let column = 0; column < CPU_COLUMNS; column++) {
    const lacking = column >= OLDEST_CPU_COLUMNS && line.atLineEnd();
    const value = line.integer();
    if (Number.isNaN(value) && !lacking) return undefined;
    ticks.push(value);
  }
  return ticks;
}
