// https://learn.microsoft.com/windows/win32/procthread/processor-groups

import type { Reader } from "../../host/pass.js";
import type { PortableHost } from "../../host/portable.js";
import { numberOf, type PowerShell, powerShellOf } from "../../host/portable-powershell.js";
import { LATE, within } from "../../support/time.js";
import { CpuClock } from "./clock.js";
import { registeredCpusReader, socketsOf } from "./portable-cores.js";
import { readTimes, type Times, ticksOf } from "./portable-times.js";
import type { CpuReading } from "./reading.js";

/** Past 64 CPUs Windows makes groups, of the same size where it can. So a list this long may be only one of them. */
const SMALLEST_GROUP = 32;

const TIMES = "Name,PercentUserTime,PercentPrivilegedTime,PercentIdleTime,PercentInterruptTime";

/**
 * Node lists only the processor group that its thread is in, and does not say which that is. So where there are
 * several, all times come from the performance counters, and are absent without them.
 */
export function windowsCpuReader(host: PortableHost): Reader<CpuReading> {
  const clock = new CpuClock(1000);
  const registered = registeredCpusReader(host.commands);
  let asking: Promise<Times[]> | undefined;

  const advance = (cpus: Times[], complete: boolean): CpuReading =>
    clock.advance(ticksOf(cpus.map(withoutOverlap), ["user", "system", "idle", "interrupt"]), complete);

  return async (pass) => {
    const online = (await pass.read(registered)) ?? ((await pass.read(socketsOf(host)))?.logical || undefined);
    const group = readTimes();
    if (online === undefined) return advance(group, group.length < SMALLEST_GROUP);
    if (online <= group.length) return advance(group, true);

    asking ??= countedTimes(powerShellOf(host))
      .catch(() => [])
      .finally(() => {
        asking = undefined;
      });
    const all = await within((pass.deadline - performance.now()) * 0.9, asking);
    // CPUs are numbered by position, so a list that lacks one cannot be used.
    return all !== LATE && all.length >= online ? advance(all, true) : { ...advance([], false), online };
  };
}

/** Windows counts the time in interrupts as kernel time too. */
function withoutOverlap({ system = Number.NaN, interrupt = Number.NaN, ...rest }: Times): Times {
  return { ...rest, system: Math.max(0, system - interrupt), interrupt };
}

/** In spite of their names, the raw counters are times, in units of 100 ns. A CPU is called `NODE,INDEX`. */
async function countedTimes(powerShell: PowerShell): Promise<Times[]> {
  const rows = await powerShell.query(
    `Get-CimInstance Win32_PerfRawData_Counters_ProcessorInformation | Select-Object ${TIMES}`,
  );
  const ms = (value: unknown): number => Math.floor(numberOf(value) / 10_000);
  return rows
    .filter(({ Name }) => /^\d+,\d+$/.test(String(Name)))
    .map((row) => ({ row, place: String(row.Name).replace(/\d+/g, (digits) => digits.padStart(4, "0")) }))
    .sort((a, b) => (a.place < b.place ? -1 : 1))
    .map(({ row }) => ({
      user: ms(row.PercentUserTime),
      system: ms(row.PercentPrivilegedTime),
      idle: ms(row.PercentIdleTime),
      interrupt: ms(row.PercentInterruptTime),
    }));
}
