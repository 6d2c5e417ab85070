import { type Entry, gauge, type Point, share, upDownCounter } from "../../metrics/entry.js";
import { arc } from "../zfs/arc.js";
import type { Memory } from "./reading.js";
import { usage as from } from "./sources.js";

const BY_STATE = ["system.memory.state"] as const;
const BY_HUGE_PAGE_STATE = ["system.memory.linux.hugepages.state"] as const;

function eachState(point: Point<typeof BY_STATE>, host: Memory, used: number, whole = 1): void {
  point(share(used, whole), "used");
  point(share(host.free, whole), "free");
  point(share(host.buffers, whole), "buffers");
  point(share(host.cached, whole), "cached");
}

/** Conventions 1.44 count as used what is not available. Old kernels do not say, and containers can say too much. */
function notAvailable({ total, available, used }: Memory): number {
  return available === undefined || available >= total ? used : total - available;
}

const hugePages = (host: Memory, key: string): number => host.linux?.counts.get(`HugePages_${key}`) ?? Number.NaN;

function eachHugePageState(point: Point<typeof BY_HUGE_PAGE_STATE>, host: Memory, whole = 1): void {
  const [total, free] = [hugePages(host, "Total"), hugePages(host, "Free")];
  if (free > total) return;
  point(share(total - free, whole), "used");
  point(share(free, whole), "free");
}

function hugePageCount(name: string, key: string, help: string): Entry {
  return upDownCounter(
    `system.memory.linux.hugepages.${name}`,
    { unit: "{page}", help, since: "1.44", from },
    (host, point) => point(hugePages(host, key)),
  );
}

/** The kernel counts ZFS's cache as used, and leaves it out of what is available. */
function arcSize(name: string, help: string, bytes: (figure: (key: string) => number) => number): Entry {
  return upDownCounter(
    `system.linux.memory.zfs_arc.${name}`,
    { unit: "By", help, extension: true, yields: true, from: arc },
    ({ values }, point) => point(bytes((key) => values.get(key) ?? Number.NaN)),
  );
}

export const otel: readonly Entry[] = [
  upDownCounter(
    "system.memory.usage",
    {
      unit: "By",
      help: "Memory in each state.",
      from,
      attributes: BY_STATE,
      in144: { observe: (host, point) => eachState(point, host, notAvailable(host)) },
    },
    (host, point) => eachState(point, host, host.used),
  ),
  gauge(
    "system.memory.utilization",
    {
      unit: "1",
      help: "Share of memory in each state.",
      from,
      attributes: BY_STATE,
      in144: { observe: (host, point) => eachState(point, host, notAvailable(host), host.total) },
    },
    (host, point) => eachState(point, host, host.used, host.total),
  ),
  upDownCounter(
    "system.memory.limit",
    { unit: "By", help: "Memory that the operating system can use.", level: "opt_in", from },
    (host, point) => point(host.total),
  ),
  upDownCounter(
    "system.memory.shared",
    {
      unit: "By",
      help: "Shared memory, tmpfs included.",
      level: "opt_in",
      from,
      in144: { name: "system.memory.linux.shared" },
    },
    (host, point) => point(host.shared),
  ),
  upDownCounter(
    "system.linux.memory.available",
    {
      unit: "By",
      help: "The kernel's estimate of the memory that programs can still take without swapping.",
      from,
      in144: { name: "system.memory.linux.available" },
    },
    (host, point) => point(host.available),
  ),
  upDownCounter(
    "system.linux.memory.slab.usage",
    {
      unit: "By",
      help: "Memory in the kernel's slab caches.",
      from,
      attributes: ["linux.memory.slab.state"],
      in144: {
        name: "system.memory.linux.slab.usage",
        attributes: { "linux.memory.slab.state": "system.memory.linux.slab.state" },
      },
    },
    (host, point) => {
      point(host.linux?.bytes.get("SReclaimable"), "reclaimable");
      point(host.linux?.bytes.get("SUnreclaim"), "unreclaimable");
    },
  ),
  arcSize("usage", "Memory in ZFS's cache, the ARC.", (figure) => figure("size")),
  arcSize(
    "reclaimable",
    "The part of the ARC that ZFS gives back when memory is short: all above its least size.",
    (figure) => Math.max(0, figure("size") - figure("c_min")),
  ),
  hugePageCount("limit", "Total", "Huge pages in the pool."),
  hugePageCount("reserved", "Rsvd", "Free huge pages that are promised to a process."),
  hugePageCount("surplus", "Surp", "Huge pages in the pool beyond its configured size."),
  upDownCounter(
    "system.memory.linux.hugepages.page_size",
    { unit: "By", help: "Size of a huge page of the default pool.", since: "1.44", from },
    (host, point) => point(host.linux?.bytes.get("Hugepagesize")),
  ),
  upDownCounter(
    "system.memory.linux.hugepages.usage",
    { unit: "{page}", help: "Huge pages in each state.", since: "1.44", from, attributes: BY_HUGE_PAGE_STATE },
    (host, point) => eachHugePageState(point, host),
  ),
  gauge(
    "system.memory.linux.hugepages.utilization",
    { unit: "1", help: "Share of huge pages in each state.", since: "1.44", from, attributes: BY_HUGE_PAGE_STATE },
    (host, point) => eachHugePageState(point, host, hugePages(host, "Total")),
  ),
];
