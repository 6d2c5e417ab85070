import type { HostFiles } from "../../host/files.js";
import { type Reader, reportTo } from "../../host/pass.js";

interface ClockSource {
  device: string;
  available: string[];
  current: string | undefined;
}

export function clockSourcesReader(files: HostFiles): Reader<ClockSource[]> {
  const folder = files.sys("devices/system/clocksource");
  return async (_, fail) => {
    const sources: ClockSource[] = [];
    for (const name of (await files.list(folder)) ?? []) {
      const device = /^clocksource(\d+)$/.exec(name)?.[1];
      if (device === undefined) continue;
      const available = await files.line(`${folder}/${name}/available_clocksource`).catch(reportTo(fail));
      const current = await files.line(`${folder}/${name}/current_clocksource`).catch(reportTo(fail));
      sources.push({ device, available: available?.match(/\S+/g) ?? [], current: current?.trim() || undefined });
    }
    return sources;
  };
}
