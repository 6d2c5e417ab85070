import { expect, test } from "vitest";
import { openHost, scrapeHost, writeFiles } from "../../support/hosts.js";

const diskstats = (...rows: string[]) => ({ "proc/diskstats": `${rows.join("\n")}\n` });
const row = (name: string) => `8 0 ${name} 1 0 8 2 3 0 16 4 0 5 6`;

test.for(["", " 7 8 9 10", " 7 8 9 10 11 12", " 7 8 9 10 11 12 13 14"])(
  "the first columns mean the same when %j follows",
  async (more) => {
    const page = await scrapeHost(diskstats(row("sda") + more));
    expect(page.by("system_disk_io_bytes_total", "disk_io_direction")).toEqual({ read: 4096, write: 8192 });
    expect(page.by("system_disk_operations_total", "disk_io_direction")).toEqual({ read: 1, write: 3 });
    expect(page.by("system_disk_operation_time_seconds_total", "disk_io_direction")).toEqual({
      read: 0.002,
      write: 0.004,
    });
    expect(page.value("system_disk_io_time_seconds_total")).toBe(0.005);
    expect(page.value("system_disk_weighted_io_time_seconds_total")).toBe(0.006);
  },
);

test("virtual disks and partitions are left out, and whole disks of every naming are kept", async () => {
  const disks = [
    "sda",
    "sdaa",
    "xvda",
    "nvme0n1",
    "mmcblk0",
    "md127",
    "dm-0",
    "nbd0",
    "rbd1",
    "pmem0",
    "cciss/c0d0",
    "dasda",
  ];
  const others = [
    "ram0",
    "zram1",
    "loop7",
    "loop7p1",
    "fd0",
    "sda1",
    "sdaa12",
    "xvda1",
    "nvme0n1p2",
    "mmcblk0p1",
    "md127p1",
    "cciss/c0d0p1",
    "dasda1",
  ];
  const page = await scrapeHost(diskstats(...[...disks, ...others].map(row)));
  expect(page.labelValues("system_disk_io_time_seconds_total", "system_device")).toEqual(disks);
});

test("a time that wraps at 32 bits is passed on as it is", async () => {
  const { root, scrape } = await openHost(diskstats("8 0 sda 1 0 8 2 3 0 16 4 0 4294967000 6"));
  expect((await scrape()).value("system_disk_io_time_seconds_total")).toBe(4294967);
  writeFiles(root, diskstats("8 0 sda 1 0 8 2 3 0 16 4 0 200 6"));
  expect((await scrape()).value("system_disk_io_time_seconds_total")).toBe(0.2);
});

test("a short line, a repeated line and a count that went below zero cost only themselves", async () => {
  const page = await scrapeHost(
    diskstats(row("sda"), row("sda"), "8 16 sdb 1 8 3 16", "8 32 sdc 1 0 8 2 3 0 16 4 4294967295 5 6"),
  );
  expect(page.by("system_disk_io_bytes_total", "system_device", { disk_io_direction: "read" })).toEqual({
    sda: 4096,
    sdc: 4096,
  });
  expect(page.by("system_disk_pending_operations", "system_device")).toEqual({ sda: 0 });
  expect(page.failures()).toEqual({});
});

test("a size is sysfs's sectors times 512, also for a name with a slash", async () => {
  const files = { ...diskstats(row("cciss/c0d0"), row("sdz")), "sys/block/cciss!c0d0/size": "1000\n" };
  const page = await scrapeHost(files, { metrics: { opt_in: "*.limit" } });
  expect(page.by("system_disk_limit_bytes", "system_device")).toEqual({ "cciss/c0d0": 512_000 });
});

test("sysfs says what a partition is, and the name decides only without it", async () => {
  const names = ["xvda1", "xvdb1", "vdisk7", "sdz1"];
  const page = await scrapeHost({
    "proc/diskstats": names.map((name, minor) => `202 ${minor} ${name} 1 0 8 0 0 0 0 0 0 0 0\n`).join(""),
    "sys/block/xvda1/size": "8\n",
    "sys/class/block/xvdb1/partition": "1\n",
    "sys/class/block/vdisk7/partition": "7\n",
  });
  expect(page.labelValues("system_disk_io_bytes_total", "system_device")).toEqual(["xvda1"]);
});
