import { type Commands, windowsProgram } from "../../host/commands.js";
import type { Pass, Reader } from "../../host/pass.js";
import type { PortableHost } from "../../host/portable.js";
import { numberOf, powerShellOf } from "../../host/portable-powershell.js";
import { type Sysctl, sysctlOf } from "../../host/portable-sysctl.js";
import { once } from "../../host/source.js";
import { within } from "../../support/time.js";

const REFRESH_MS = 10 * 60_000;

export interface Cores {
  physical: number;
}

/**
 * Counting takes a command, so a count is kept for a while. Only the first scrape waits for it, and not to the end: it
 * shares a collector with CPU time, which needs no command and must not be lost with one.
 */
function kept<Count>(count: Reader<Count>): Reader<Count> {
  let known: Count | undefined;
  let askedAt: number | undefined;

  async function ask(pass: Pass): Promise<void> {
    // An answer that is still awaited is never stale.
    askedAt = Number.POSITIVE_INFINITY;
    known = (await pass.read(count).catch(() => undefined)) ?? known;
    askedAt = performance.now();
  }

  return async (pass) => {
    const now = performance.now();
    if (askedAt === undefined) await within((pass.deadline - now) / 2, ask(pass));
    else if (now - askedAt > REFRESH_MS) void ask(pass);
    return known;
  };
}

export function coresOn(host: PortableHost): Reader<Cores> {
  if (host.os === "windows") return socketsOf(host);
  return host.os === "darwin" ? macosCoresReader(sysctlOf(host)) : linuxCoresReader(host.commands);
}

const linuxCoresReader = (commands: Commands): Reader<Cores> =>
  kept(async () => {
    const { cpu } = await import("systeminformation/cpu");
    const { physicalCores, family, model } = await commands.watch(cpu);
    // Where its command fails, it passes the logical CPUs off as cores, and knows neither family nor model.
    return family || model ? { physical: physicalCores } : undefined;
  });

const macosCoresReader = (sysctl: Reader<Sysctl>): Reader<Cores> =>
  kept(async (pass) => {
    const physical = Number((await pass.read(sysctl))?.["hw.physicalcpu_max"]);
    return physical > 0 ? { physical } : undefined;
  });

/** The sums over the sockets that Windows lists. */
export const socketsOf = once(
  (host: PortableHost): Reader<Cores & { logical: number }> =>
    kept(async () => {
      const properties = "NumberOfCores,NumberOfLogicalProcessors";
      const rows = await powerShellOf(host).query(
        `Get-CimInstance Win32_Processor -Property ${properties} | Select-Object ${properties}`,
      );
      const sum = (name: string): number => rows.reduce((total, row) => total + numberOf(row[name]), 0);
      return rows.length > 0
        ? { physical: sum("NumberOfCores"), logical: sum("NumberOfLogicalProcessors") }
        : undefined;
    }),
);

/** The logical CPUs of all processor groups. The registry has a key for each, and needs no PowerShell. */
export const registeredCpusReader = (commands: Commands): Reader<number> =>
  kept(async () => {
    const key = "HKLM\\HARDWARE\\DESCRIPTION\\System\\CentralProcessor";
    const text = await commands.run(windowsProgram("reg.exe"), "query", key);
    return text.match(/\\CentralProcessor\\\d+\s*$/gim)?.length;
  });
