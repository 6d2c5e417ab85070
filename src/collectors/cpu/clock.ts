import { CPU_MODES, type Cpu, type CpuReading } from "./reading.js";

const IDLE = CPU_MODES.indexOf("idle");
const RESET_SECONDS = 3;

/** One CPU's counters as the OS gives them: one for each of `CPU_MODES`, then Linux's guest and guest nice. */
export interface CpuTicks {
  id: number;
  ticks: readonly number[];
}

/**
 * Turns raw CPU counters into ones that never fall. Kernels let them dip (iowait above all), and Prometheus would
 * read each dip as a reset, with a huge rate. Only a large fall of idle time, as after hotplug, is a real reset.
 */
export class CpuClock {
  readonly #ticksPerSecond: number;
  /** Offline CPUs stay here, so that their time is not added to the total again when they return. */
  readonly #highest = new Map<number, number[]>();
  readonly #total: number[] = CPU_MODES.map(() => Number.NaN);

  constructor(ticksPerSecond: number) {
    this.#ticksPerSecond = ticksPerSecond;
  }

  /** `complete` says that no CPU is missing from the list; a sum over some of them is not the host's. */
  advance(counters: readonly CpuTicks[], complete: boolean): CpuReading {
    const cpus = counters.map((counter) => this.#advanceOne(counter));
    const totalSeconds = complete ? this.#total.map((ticks) => ticks / this.#ticksPerSecond) : [];
    return { online: complete ? cpus.length : undefined, cpus, totalSeconds };
  }

  #advanceOne({ id, ticks }: CpuTicks): Cpu {
    let highest = this.#highest.get(id);
    const fall = (highest?.[IDLE] ?? 0) - (ticks[IDLE] ?? Number.NaN);
    if (!highest || fall >= RESET_SECONDS * this.#ticksPerSecond) {
      highest = highest ? [...ticks] : ticks.map(() => 0);
      this.#highest.set(id, highest);
    }

    const seconds: number[] = [];
    for (let mode = 0; mode < ticks.length; mode++) {
      const before = highest[mode] || 0;
      const now = Math.max(before, ticks[mode] as number);
      seconds.push(now / this.#ticksPerSecond);
      if (Number.isNaN(now)) continue;
      highest[mode] = now;
      if (mode < CPU_MODES.length) this.#total[mode] = (this.#total[mode] || 0) + now - before;
    }

    if (seconds.length <= CPU_MODES.length) return { id, seconds };
    const guestNiceSeconds = seconds.pop() as number;
    const guestSeconds = seconds.pop() as number;
    return { id, seconds, linux: { guestSeconds, guestNiceSeconds } };
  }
}
