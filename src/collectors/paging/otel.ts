import type { Entry } from "../../metrics/entry.js";
import { counter, gauge, share, upDownCounter } from "../../metrics/entry.js";
import { swap, vmstat } from "./sources.js";

const BY_DEVICE_AND_STATE = ["system.device", "system.paging.state"] as const;
const in144 = { attributes: { "system.paging.type": "system.paging.fault.type" } };

export const otel: readonly Entry[] = [
  upDownCounter(
    "system.paging.usage",
    { unit: "By", help: "Swap space in each state.", from: swap, attributes: BY_DEVICE_AND_STATE },
    (devices, point) => {
      for (const { name, usedBytes, freeBytes } of devices) {
        point(usedBytes, name, "used");
        point(freeBytes, name, "free");
      }
    },
  ),
  gauge(
    "system.paging.utilization",
    { unit: "1", help: "Share of swap space in each state.", from: swap, attributes: BY_DEVICE_AND_STATE },
    (devices, point) => {
      for (const { name, usedBytes, freeBytes } of devices) {
        point(share(usedBytes, usedBytes + freeBytes), name, "used");
        point(share(freeBytes, usedBytes + freeBytes), name, "free");
      }
    },
  ),
  counter(
    "system.paging.faults",
    {
      unit: "{fault}",
      help: "Page faults. A major one had to wait for a disk.",
      from: vmstat,
      attributes: ["system.paging.type"],
      in144,
    },
    (host, point) => {
      point(host.majorFaults, "major");
      point(host.minorFaults, "minor");
    },
  ),
  counter(
    "system.paging.operations",
    {
      unit: "{operation}",
      help: "Pages swapped in and out.",
      from: vmstat,
      attributes: ["system.paging.type", "system.paging.direction"],
      in144,
    },
    (host, point) => {
      point(host.pagesSwappedIn, "major", "in");
      point(host.pagesSwappedOut, "major", "out");
    },
  ),
];
