import type { Commands } from "../../host/commands.js";
import type { Reader } from "../../host/pass.js";
import type { PortableHost } from "../../host/portable.js";
import { LATE, within } from "../../support/time.js";
import { CpuClock } from "./clock.js";
import { type Mode, readTimes, type Times, ticksOf } from "./portable-times.js";
import { windowsCpuReader } from "./portable-windows.js";
import type { CpuReading } from "./reading.js";

export function timesOn(host: PortableHost): Reader<CpuReading> {
  if (host.os === "darwin") return cpuReader(["user", "nice", "system", "idle"]);
  if (host.os === "linux") return cpuReader(["user", "nice", "system", "idle", "interrupt"]);
  if (host.os === "windows") return windowsCpuReader(host);
  return bsdCpuReader(host.commands, host.os === "freebsd" ? 128 : 100);
}

function cpuReader(modes: readonly Mode[], adjust = (times: Times): Times => times): Reader<CpuReading> {
  const clock = new CpuClock(1000);
  return async () => clock.advance(ticksOf(readTimes().map(adjust), modes), true);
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
