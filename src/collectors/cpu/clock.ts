import { CPU_MODES, type Cpu, type CpuReading } from "./reading.js";

const USER = CPU_MODES.indexOf("user");
const SYSTEM = CPU_MODES.indexOf("system");
const IDLE = CPU_MODES.indexOf("idle");
/** A smaller fall is a dip, which the kernel makes up for. */
const FALL_SECONDS = 3;
/** How far a counter may run ahead of this process's clocks: kernels book some time late and in lumps. */
const SLACK_SECONDS = 60;

/** One CPU's counters as the OS gives them: one for each of `CPU_MODES`, then Linux's guest and guest nice. */
export interface CpuTicks {
  id: number;
  ticks: readonly number[];
}

interface Counter {
  /** What is served. */
  ticks: number;
  /** The OS's value that `ticks` stands for. */
  believed: number;
  /** Its last value, if that was a leap or a fall. */
  doubted: number;
}

interface Known {
  readonly counters: Counter[];
  monotonicMs: number;
  wallMs: number;
}

/**
 * Turns raw CPU counters into ones that neither fall nor leap, either of which Prometheus would make a huge rate of.
 * Kernels let iowait dip, idle time fall after a suspend, and steal time leap after a migration. Such a step is left
 * out, and counting goes on from the old value or the new, whichever the next one follows. Only when a CPU's counters
 * fall together, as after hotplug, is that a real reset.
 */
export class CpuClock {
  readonly #ticksPerSecond: number;
  readonly #slackSeconds: number;
  /** Offline CPUs stay here, so that their time is not added to the total again when they return. */
  readonly #known = new Map<number, Known>();
  readonly #total: number[] = CPU_MODES.map(() => Number.NaN);

  constructor(ticksPerSecond: number, slackSeconds = SLACK_SECONDS) {
    this.#ticksPerSecond = ticksPerSecond;
    this.#slackSeconds = slackSeconds;
  }

  /** `complete` says that no CPU is missing from the list; a sum over some of them is not the host's. */
  advance(counters: readonly CpuTicks[], complete: boolean): CpuReading {
    const [monotonicMs, wallMs] = [performance.now(), Date.now()];
    const cpus = counters.map((counter) => this.#advanceOne(counter, monotonicMs, wallMs));
    const totalSeconds = complete ? this.#total.map((ticks) => ticks / this.#ticksPerSecond) : [];
    return { online: complete ? cpus.length : undefined, cpus, totalSeconds };
  }

  #advanceOne({ id, ticks }: CpuTicks, monotonicMs: number, wallMs: number): Cpu {
    const known = this.#known.get(id) ?? { counters: [], monotonicMs, wallMs };
    const { counters } = known;
    // The monotonic clock stands still in a suspend, and the other can be set back.
    const elapsedMs = Math.max(monotonicMs - known.monotonicMs, wallMs - known.wallMs);
    const longestStep = (elapsedMs / 1000 + this.#slackSeconds) * this.#ticksPerSecond;
    const fall = FALL_SECONDS * this.#ticksPerSecond;
    known.monotonicMs = monotonicMs;
    known.wallMs = wallMs;
    this.#known.set(id, known);

    const fallOf = (mode: number): number => (counters[mode]?.believed ?? 0) - (ticks[mode] ?? Number.NaN);
    const isReset = fallOf(IDLE) >= fall && fallOf(USER) + fallOf(SYSTEM) > 0;
    const seconds: number[] = [];
    for (let mode = 0; mode < ticks.length; mode++) {
      const value = ticks[mode] as number;
      if (Number.isNaN(value)) {
        seconds.push(value);
        continue;
      }
      let counter = counters[mode];
      let step = counter ? 0 : value;
      if (counter && !isReset) step = follow(counter, value, fall, longestStep);
      else counter = counters[mode] = { ticks: value, believed: value, doubted: Number.NaN };
      seconds.push(counter.ticks / this.#ticksPerSecond);
      if (mode < CPU_MODES.length) this.#total[mode] = (this.#total[mode] || 0) + step;
    }

    if (seconds.length <= CPU_MODES.length) return { id, seconds };
    const guestNiceSeconds = seconds.pop() as number;
    const guestSeconds = seconds.pop() as number;
    return { id, seconds, linux: { guestSeconds, guestNiceSeconds } };
  }
}

/** Moves a counter on to a new value of the OS's, and gives the step. */
function follow(counter: Counter, value: number, fall: number, longestStep: number): number {
  const { believed, doubted } = counter;
  const followsBelieved = value - believed > -fall && value - believed <= longestStep;
  const followsDoubted = value - doubted >= 0 && value - doubted <= longestStep;
  if (!followsBelieved && !followsDoubted) {
    counter.doubted = value;
    return 0;
  }
  const from = followsBelieved ? believed : doubted;
  const step = Math.max(0, value - from);
  counter.ticks += step;
  counter.believed = from + step;
  counter.doubted = Number.NaN;
  return step;
}
