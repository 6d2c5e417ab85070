import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import type { Details } from "../../platform/details.js";

export function clockSourcesReader(files: HostFiles): Reader<Details["clockSources"]> {
  const folder = files.sys("devices/system/clocksource");
  return async () => {
    const sources: Details["clockSources"] = [];
    for (const name of (await files.list(folder)) ?? []) {
      const device = /^clocksource(\d+)$/.exec(name)?.[1];
      if (device === undefined) continue;
      const available = await files.line(`${folder}/${name}/available_clocksource`);
      const current = await files.line(`${folder}/${name}/current_clocksource`);
      sources.push({ device, available: available?.match(/\S+/g) ?? [], current: current?.trim() || undefined });
    }
    return sources;
  };
}
