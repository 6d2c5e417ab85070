// https://docs.kernel.org/power/powercap/powercap.html
import { readDevices } from "../../host/device-files.js";
import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { ClosedSource, errorType } from "../../support/errors.js";

interface Zone {
  /** `intel-rapl:0:1` is the second part of `intel-rapl:0`. */
  readonly entry: string;
  readonly folder: string;
  /** `package-0`, `dram`. */
  readonly name: string;
  /** The name without its number. */
  readonly kind: string;
  /** That number, or else how many zones of the kind come before it. NaN if that cannot be told. */
  readonly index: number;
  /** A laptop shows its package a second time, through another interface. */
  readonly isCopy: boolean;
}

export interface ZoneEnergy extends Zone {
  /** As the kernel has it, which starts again from 0 within minutes or hours. */
  readonly joules: number;
  /** With every wrap that this reader has seen added. */
  readonly totalJoules: number;
}

async function listZones(files: HostFiles, all: string): Promise<Zone[] | undefined> {
  const entries = await files.list(all);
  if (!entries) return undefined;
  const zones: Zone[] = [];
  const next = new Map<string, number>();
  let first = 0;
  for (const entry of entries.sort()) {
    const folder = `${all}/${entry}`;
    const name = await files.line(`${folder}/name`);
    if (name === undefined) continue;
    if (!/^[\w-]{1,64}$/.test(name)) {
      first = Number.NaN;
      continue;
    }
    const [, kind = name, number] = /^(\w+)-(\d{1,9})$/.exec(name) ?? [];
    const index = number ? Number(number) : first + (next.get(kind) ?? 0);
    next.set(kind, index + 1);
    const isCopy = entry.includes("-mmio:") && entries.includes(entry.replace("-mmio", ""));
    zones.push({ entry, folder, name, kind, index, isCopy });
  }
  return zones;
}

/** Since Linux 5.10 only root may read the counters, because they can leak secrets to a local user. */
function onlyForRoot(error: unknown): never {
  const code = errorType(error);
  if (code !== "EACCES" && code !== "EPERM") throw error;
  const remedy = "let the exporter's group read energy_uj under /sys/class/powercap, or give --no-collector.rapl";
  throw new ClosedSource(code, "only root may read RAPL's energy counters", remedy);
}

export function energyReader(files: HostFiles, all: string): Reader<ZoneEnergy[]> {
  const seen = new Map<string, { last: number; wrapped: number }>();

  async function total(folder: string, microjoules: number): Promise<number> {
    const zone = seen.get(folder) ?? { last: microjoules, wrapped: 0 };
    seen.set(folder, zone);
    if (microjoules < zone.last) {
      const range = await files.integer(`${folder}/max_energy_range_uj`);
      zone.wrapped += range !== undefined && range >= zone.last ? range : zone.last;
    }
    zone.last = microjoules;
    return zone.wrapped + microjoules;
  }

  return async (pass, fail) => {
    const zones = await listZones(files, all);
    if (!zones) return undefined;
    // The counter is a register of the zone's own processor, for which the read waits.
    const readings = await readDevices({ files, pass, fail }, zones, async (slow, zone) => {
      const microjoules = await slow.integer(`${zone.folder}/energy_uj`).catch(onlyForRoot);
      if (microjoules === undefined || Number.isNaN(microjoules)) return undefined;
      const totalJoules = (await total(zone.folder, microjoules)) / 1e6;
      return { ...zone, joules: microjoules / 1e6, totalJoules };
    });
    return readings.length > 0 || zones.length === 0 ? readings : undefined;
  };
}
