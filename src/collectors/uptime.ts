// https://man7.org/linux/man-pages/man5/proc_uptime.5.html
import os from "node:os";
import { firstLine } from "../host/scanner.js";
import { source } from "../host/source.js";
import { collector } from "../metrics/collector.js";
import { gauge } from "../metrics/entry.js";

function parseUptime(bytes: Buffer): number | undefined {
  const seconds = firstLine(bytes).decimal();
  return Number.isNaN(seconds) ? undefined : seconds;
}

export const uptimeSeconds = source<number>({
  linux: (host) => host.requiredFile("uptime", parseUptime),
  portable: () => async () => os.uptime(),
});

export const uptime = collector({
  name: "uptime",
  description: "Time since boot.",
  reserved: true,
  otel: [
    gauge("system.uptime", { unit: "s", help: "Time since the host booted.", from: uptimeSeconds }, (seconds, point) =>
      point(seconds),
    ),
  ],
});
