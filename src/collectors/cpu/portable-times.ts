// node:os has the kernel's counters. systeminformation's currentLoad has only their changes since its last call.
import os from "node:os";
import { ReadError } from "../../support/errors.js";
import type { CpuTicks } from "./clock.js";
import { CPU_MODES } from "./reading.js";

export type Mode = (typeof CPU_MODES)[number];

/** One CPU's milliseconds. */
export type Times = Partial<Record<Mode, number>>;

export function readTimes(): Times[] {
  const cpus = os.cpus();
  if (cpus.length === 0) throw new ReadError("no_data", "the system lists no CPU");
  return cpus.map(({ times: { user, nice, sys, idle, irq } }) => ({ user, nice, system: sys, idle, interrupt: irq }));
}

/** Node says 0 for a mode that the system does not count, so each system names those that it does. */
export function ticksOf(cpus: readonly Times[], modes: readonly Mode[]): CpuTicks[] {
  return cpus.map((times, id) => ({
    id,
    ticks: CPU_MODES.map((mode) => (modes.includes(mode) ? times[mode] : undefined) ?? Number.NaN),
  }));
}
