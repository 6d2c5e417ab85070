import { type Area, gauge, reading } from "../metrics/entry.js";

export const uptime: Area = {
  collector: "uptime",
  entries: [
    gauge("system.uptime", { unit: "s", help: "Time since the host booted.", from: reading("uptime") }, (host, point) =>
      point(host.seconds),
    ),
  ],
};
