import { once, source } from "../../host/source.js";
import type { Entry } from "../../metrics/entry.js";
import { over, single } from "../../metrics/node.js";
import { clockReader } from "./clock.js";
import { clockSourcesReader } from "./clocksource.js";

const clock = once(clockReader);
const clockSources = source({ linux: ({ files }) => clockSourcesReader(files) });

export function time(): Entry[] {
  const sources = over(clockSources, ["device", "clocksource"]);
  return [
    single(clock)("node_time_seconds", "The host's clock, in Unix time.", ({ seconds }) => seconds),
    over(clock, ["time_zone"])(
      "node_time_zone_offset_seconds",
      "How far the exporter's time zone is ahead of UTC.",
      ({ zone, zoneOffsetSeconds }, point) => point(zoneOffsetSeconds, zone),
    ),
    sources("node_time_clocksource_available_info", "The clock sources that the kernel could use.", (all, point) => {
      for (const { device, available } of all) for (const name of available) point(1, device, name);
    }),
    sources("node_time_clocksource_current_info", "The clock source in use.", (all, point) => {
      for (const { device, current } of all) if (current) point(1, device, current);
    }),
  ];
}
