// node:os has the kernel's counters. systeminformation's currentLoad has only their changes since its last call.

import os from "node:os";
import type { Commands } from "../../host/commands.js";
import type { Reader } from "../../host/pass.js";
import type { PortableHost } from "../../host/portable.js";
import { ReadError } from "../../support/errors.js";
import { LATE, within } from "../../support/time.js";
import { CpuClock } from "./clock.js";
import { CPU_MODES, type CpuReading } from "./reading.js";

type Mode = (typeof CPU_MODES)[number];
type Times = Partial<Record<Mode, number>>;

export function timesOn({ os: system, commands }: PortableHost): Reader<CpuReading> {
  if (system === "darwin") return cpuReader(["user", "nice", "system", "idle"]);
  if (system === "linux") return cpuReader(["user", "nice", "system", "idle", "interrupt"]);
  return system === "windows" ? windowsCpuReader() : bsdCpuReader(commands, system === "freebsd" ? 128 : 100);
}

/** Node says 0 for a mode that the system does not count, so each system names those that it does. */
function cpuReader(modes: readonly Mode[], adjust = (times: Times): Times => times): Reader<CpuReading> {
  const clock = new CpuClock(1000);
  return async () => {
    const counters = readTimes().map((raw, id) => {
      const times = adjust(raw);
      return { id, ticks: CPU_MODES.map((mode) => (modes.includes(mode) ? times[mode] : undefined) ?? Number.NaN) };
    });
    return clock.advance(counters, true);
  };
}

/** Windows counts the time in interrupts as kernel time too, and the modes must not overlap. */
function windowsCpuReader(): Reader<CpuReading> {
  return cpuReader(["user", "system", "idle", "interrupt"], ({ system = 0, interrupt = 0, ...rest }) => ({
    ...rest,
    system: Math.max(0, system - interrupt),
    interrupt,
  }));
}

/**
 * The BSDs count ticks of the statistics clock. libuv takes a tick for 1000 / CLK_TCK milliseconds, rounded down,
 * which on FreeBSD is 7 for a true 7.87. The clock's own rate puts that right.
 */
function bsdCpuReader(commands: Commands, clkTck: number): Reader<CpuReading> {
  const assumedMs = Math.floor(1000 / clkTck);
  let rate: Promise<number> | undefined;
  let reader: Reader<CpuReading> | undefined;

  return async (pass, fail) => {
    if (!reader) {
      rate ??= commands.run("sysctl", "-n", "kern.clockrate").then(parseClockRate, () => Number.NaN);
      const told = await within((pass.deadline - performance.now()) / 2, rate);
      const hertz = (told !== LATE && told) || clkTck;
      // Times that are not whole ticks come from a libuv that has stopped rounding.
      const isRounded = readTimes().every((times) => Object.values(times).every((ms) => ms % assumedMs === 0));
      const perSecond = hertz * (isRounded ? assumedMs : 1000 / clkTck);
      reader = cpuReader(["user", "nice", "system", "idle", "interrupt"], (times) =>
        Object.fromEntries(Object.entries(times).map(([mode, ms]) => [mode, Math.round((ms * 1000) / perSecond)])),
      );
    }
    return reader(pass, fail);
  };
}

/** A kernel without a statistics clock says 0 for it, and uses its main clock. */
function parseClockRate(text: string): number {
  return Number(/\bstathz = (\d+)/.exec(text)?.[1]) || Number(/\bhz = (\d+)/.exec(text)?.[1]);
}

function readTimes(): Times[] {
  const cpus = os.cpus();
  if (cpus.length === 0) throw new ReadError("no_data", "the system lists no CPU");
  return cpus.map(({ times: { user, nice, sys, idle, irq } }) => ({ user, nice, system: sys, idle, interrupt: irq }));
}
