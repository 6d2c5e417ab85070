import { describe, expect, test } from "vitest";
import { openExporter, writeFiles } from "../../support/hosts.js";
import { needs } from "../../support/programs.js";
import { hangReadsOf } from "../../support/reads.js";
import { attributes, expectParity, openTree, scrapeTree, tempTree } from "../../support/trees.js";
import * as hosts from "./hosts.js";

const { BCACHE, BCACHEFS, BTRFS, FIBRE_CHANNEL, INFINIBAND, MULTIPATH, NFS, NVME, TAPES, XFS, ZFS, kstat } = hosts;
const IN_1_11 = "xfs btrfs zfs bcache bcachefs nfs nfsd nvme tapestats fibrechannel infiniband".split(" ");
const HOST = Object.assign(
  {},
  BCACHE,
  BCACHEFS,
  BTRFS,
  FIBRE_CHANNEL,
  INFINIBAND,
  MULTIPATH,
  NFS,
  NVME,
  TAPES,
  XFS,
  ZFS,
);
const ARCSTATS = "proc/spl/kstat/zfs/arcstats";

describe("beside node_exporter", () => {
  test("a host with every kind of storage", async (context) => {
    const page = await expectParity(context, HOST, {
      collectors: IN_1_11,
      flags: ["--collector.bcache.priorityStats", "--collector.tapestats.ignored-devices=^st1"],
      differences: [
        [/^node_bcache_btree_read_average_duration/, "it takes microseconds for nanoseconds"],
        [/^node_bcache_written_bytes/, "it reads the digit after the point as kernels before 4.14 meant it"],
        [/^node_infiniband_lifespan/, "it rounds down to whole seconds"],
        [/^node_nfs_requests_total\{method=(LayoutGet|GetDeviceInfo),/, "it has these two the wrong way round"],
        [/^node_nvme_namespace_.*device=nvme1,/, "it misses the namespaces of a multipath subsystem"],
      ],
    });
    expect(page.value("node_bcache_btree_read_average_duration_seconds")).toBe(0.001502);
    expect(page.value("node_bcache_written_bytes_total")).toBe(1.5 * 2 ** 40);
    expect(page.value("node_infiniband_lifespan_seconds")).toBe(0.012);
    // NFSPROC4_CLNT_LAYOUTGET is number 44.
    expect(page.by("node_nfs_requests_total", "method", { proto: "4" })).toMatchObject({
      LayoutGet: 444,
      GetDeviceInfo: 445,
    });
    expect(page.by("node_nvme_namespace_info", "ana_state", { device: "nvme1" })).toEqual({
      optimized: 1,
      "non-optimized": 1,
    });
    // `size` counts 512 bytes, and `nuse` counts blocks.
    const bigBlocks = { device: "nvme1", nsid: "2" };
    expect(page.value("node_nvme_namespace_size_bytes", bigBlocks)).toBe(8_000_320 * 512);
    expect(page.value("node_nvme_namespace_used_bytes", bigBlocks)).toBe(250_040 * 4096);
    expect(page.labelValues("node_tape_io_now", "device")).toEqual(["st0"]);
  });

  test("a host with none of it has no failure, and no success where node_exporter has none", async (context) => {
    const tree = { "sys/fs/": "", "proc/net/": "", "proc/loadavg": "0.10 0.20 0.30 1/100 5\n" };
    const page = await expectParity(context, tree, { collectors: [...IN_1_11, "loadavg"] });
    expect(page.failures()).toEqual({});
  });
});

test("a filesystem that is mounted after the start is seen, and forgotten when it goes", async () => {
  const { root, scrape } = await openTree({ "proc/net/": "" }, { collectors: ["xfs", "zfs", "nfsd"] });
  const subjects = async () =>
    new Set((await scrape()).names().flatMap((name) => /^node_(xfs|zfs|nfsd)_/.exec(name)?.[1] ?? []));
  expect(await subjects()).toEqual(new Set());
  writeFiles(root, { ...XFS, ...ZFS, ...NFS } as Record<string, string>);
  expect(await subjects()).toEqual(new Set(["xfs", "zfs", "nfsd"]));
  writeFiles(root, { "sys/fs/xfs": null, "proc/spl": null, "proc/net/rpc": null });
  expect(await subjects()).toEqual(new Set());
  expect((await scrape()).failures()).toEqual({});
});

test("a damaged file costs its own figures, and is a failure", async () => {
  const page = await scrapeTree(
    { ...XFS, ...ZFS, "sys/fs/xfs/dm-3/stats/stats": "?\n", "proc/spl/kstat/zfs/tank/objset-0x36": "?\n" },
    { collectors: ["xfs", "zfs"] },
  );
  expect(page.failures()).toEqual({ xfs: "parse_error", zfs: "parse_error" });
  expect(page.labelValues("node_xfs_read_calls_total", "device")).toEqual(["sda2"]);
  expect(page.labelValues("node_zfs_zpool_dataset_reads", "dataset")).toEqual(["tank/old  photos"]);
  expect(page.value("node_zfs_zpool_state", { zpool: "tank", state: "degraded" })).toBe(1);
});

describe("a device that hangs", () => {
  const PORT_STATE = "sys/class/infiniband/mlx4_0/ports/2/state";
  const NUSE = "sys/class/nvme/nvme0/nvme0n1/nuse";

  async function scrapeWithStuck(context, stuck: string, collectors: string[], flags: string[]) {
    needs(context, "linux", "mkfifo");
    const { root, scrape } = await openTree({ ...INFINIBAND, ...NVME, ...XFS }, { collectors, flags });
    // So that loading the code takes none of the time.
    await scrape();
    hangReadsOf(`${root}/${stuck}`);
    return scrape();
  }

  test("costs no other device or collector", async (context) => {
    const page = await scrapeWithStuck(context, NUSE, ["nvme", "xfs"], ["--scrape.timeout=1500ms"]);
    expect(page.failures()).toEqual({ nvme: "timeout" });
    expect(page.labelValues("node_nvme_namespace_size_bytes", "device")).toEqual(["nvme0", "nvme1"]);
    expect(page.labelValues("node_nvme_namespace_used_bytes", "device")).not.toContain("nvme0");
    expect(page.series("node_xfs_read_calls_total")).toHaveLength(2);
  });

  test.for([
    [PORT_STATE, "infiniband", "--collector.infiniband.device-exclude=^mlx4_", "node_infiniband_info", ["mlx5_0"]],
    [PORT_STATE, "infiniband", "--collector.infiniband.device-include=5", "node_infiniband_info", ["mlx5_0"]],
    [NUSE, "nvme", "--metrics.exclude=node_nvme_namespace_used_bytes", "node_nvme_info", ["nvme0", "nvme1", "nvme2"]],
  ] as const)("is not asked for %s by %s with %s", async ([stuck, collector, flag, metric, devices], context) => {
    const page = await scrapeWithStuck(context, stuck, [collector], [flag]);
    expect(page.failures()).toEqual({});
    expect(page.labelValues(metric, "device")).toEqual(devices);
  });
});

describe("ZFS's cache", () => {
  const arcBytes = async (arcstats: string | null) => {
    const meminfo = "MemTotal: 10000 kB\nMemFree: 500 kB\nMemAvailable: 600 kB\nBuffers: 0 kB\nCached: 100 kB\n";
    const page = await scrapeTree(
      { "proc/meminfo": meminfo, [ARCSTATS]: arcstats },
      { collectors: ["memory"], conventions: "1.34,1.44" },
    );
    expect(page.failures()).toEqual({});
    return ["usage", "reclaimable"].map((name) => page.value(`system_linux_memory_zfs_arc_${name}_bytes`));
  };

  test("is reclaimable down to its least size", async () => {
    expect(await arcBytes(kstat({ c_min: 1_024_000, size: 8_192_000 }))).toEqual([8_192_000, 7_168_000]);
    expect(await arcBytes(kstat({ c_min: 1_024_000, size: 4096 }))).toEqual([4096, 0]);
  });

  test("has no figure that the host does not give", async () => {
    expect(await arcBytes(kstat({ size: 4096 }))).toEqual([4096, undefined]);
    expect(await arcBytes(null)).toEqual([undefined, undefined]);
  });
});

describe("NFS under OpenTelemetry's names", () => {
  const scrape = (tree) => scrapeTree(tree, { collectors: ["nfs", "nfsd"], conventions: "1.34" });

  test("the client", async () => {
    const page = await scrape(NFS);
    expect(page.by("nfs_client_net_count_total", "network_transport")).toEqual({ udp: 12, tcp: 13 });
    const totals = ["net_tcp_connection_accepted", "rpc_count", "rpc_retransmit_count", "rpc_authrefresh_count"];
    expect(totals.map((name) => page.value(`nfs_client_${name}_total`))).toEqual([14, 21, 22, 23]);
    const write = { onc_rpc_procedure_name: "WRITE" };
    expect(page.by("nfs_client_procedure_count_total", "onc_rpc_version", write)).toEqual({ 2: 208, 3: 307 });
    const operations = page.by("nfs_client_operation_count_total", "nfs_operation_name", { onc_rpc_version: "4" });
    expect(operations).toMatchObject({ READ: 401, SEQUENCE: 441, COPY: 459, READ_PLUS: 468, OFFLOAD_STATUS: 469 });
  });

  test("the server", async () => {
    const page = await scrape(NFS);
    expect(page.by("nfs_server_rpc_count_total", "error_type")).toEqual({
      undefined: 9000,
      format: 93,
      auth: 94,
      client: 95,
    });
    expect(page.by("nfs_server_repcache_requests_total", "nfs_server_repcache_status")).toEqual({
      hit: 31,
      miss: 32,
      nocache: 33,
    });
    expect(page.by("nfs_server_io_bytes_total", "network_io_direction")).toEqual({ receive: 5.1e12, transmit: 52 });
    expect([page.value("nfs_server_fh_stale_count_total"), page.value("nfs_server_thread_count")]).toEqual([41, 8]);
    expect(page.by("nfs_server_procedure_count_total", "onc_rpc_procedure_name", { onc_rpc_version: "4" })).toEqual({
      NULL: 1400,
      COMPOUND: 1401,
    });
    // Each is 1500 and its number in the RFCs, which begin at 3.
    const operations = page.by("nfs_server_operation_count_total", "nfs_operation_name");
    expect(operations).toMatchObject({ ACCESS: 1503, PUTROOTFH: 1524, SEQUENCE: 1553, CLONE: 1571, REMOVEXATTR: 1575 });
    expect(Object.keys(operations)).toHaveLength(73);
  });

  test("leaves out what was never called, and a line with the wrong number of figures", async () => {
    const page = await scrape({ "proc/net/rpc/nfs": "rpc 9 0 9\nproc2 18 1 2\nproc3 3 0 9 0\n" });
    expect(page.by("nfs_client_procedure_count_total", "onc_rpc_procedure_name")).toEqual({ GETATTR: 9 });
  });

  test("is the host's, and never a container's", async () => {
    const container = { "proc/net": { link: "self/net" }, "proc/self/net/rpc/nfs": "rpc 1 0 1\n" };
    const host = { "proc/1/net/dev": "", "proc/1/net/rpc/nfs": "rpc 700 0 1\n" };
    expect((await scrape({ ...container, ...host })).value("nfs_client_rpc_count_total")).toBe(700);
    const page = await scrape(container);
    expect(page.value("nfs_client_rpc_count_total")).toBeUndefined();
    expect(page.failures()).toEqual({ nfs: "wrong_namespace", nfsd: "wrong_namespace" });
  });

  test("that cannot be reached is no failure unless it was asked for", async () => {
    const rootfs = tempTree({ "proc/net": { link: "self/net" }, "proc/self/net/rpc/nfs": "rpc 1 0 1\n" });
    const page = await (await openExporter({ platform: "linux", path: { rootfs } })).scrape();
    expect(page.by("system_exporter_collector_success", "collector")).toMatchObject({ nfs: 1, nfsd: 1 });
  });
});

describe("multipath", () => {
  test("of the device mapper", async () => {
    const page = await scrapeTree(MULTIPATH, { collectors: ["dmmultipath"] });
    const by = (name: string) => page.by(`node_dmmultipath_device_${name}`, "device");
    expect(page.series("node_dmmultipath_device_info").map(({ labels }) => labels)).toEqual([
      { device: "mpatha", sysfs_name: "dm-0", uuid: "mpath-36001405aa" },
      { device: "mpathb", sysfs_name: "dm-1", uuid: "mpath-eui.00aa" },
    ]);
    expect(["active", "size_bytes", "paths", "paths_active", "paths_failed"].map(by)).toEqual([
      { mpatha: 1, mpathb: 0 },
      { mpatha: 2 ** 31, mpathb: 2 ** 20 },
      { mpatha: 3, mpathb: 1 },
      { mpatha: 2, mpathb: 1 },
      { mpatha: 1, mpathb: 0 },
    ]);
    expect(
      page.value("node_dmmultipath_path_state", { device: "mpatha", path: "sdh", state: "transport-offline" }),
    ).toBe(1);
  });

  test("calls no path failed that does not tell its state", async () => {
    const page = await scrapeTree(
      { ...MULTIPATH, "sys/block/sdg/device/state": null },
      { collectors: ["dmmultipath"] },
    );
    expect(page.by("node_dmmultipath_device_paths_failed", "device")).toEqual({ mpathb: 0 });
  });

  test("of NVMe", async () => {
    const page = await scrapeTree(NVME, { collectors: ["nvmesubsystem"] });
    const subsystem = "nvme-subsys1";
    expect(page.series("node_nvmesubsystem_info")[0].labels).toEqual({
      subsystem,
      nqn: "nqn.2020-01.org.example:shelf",
      model: "Shelf",
      serial: "S9",
      iopolicy: "round-robin",
    });
    expect(page.labelValues("node_nvmesubsystem_namespace_info", "device")).toEqual(["nvme1n1", "nvme1n2"]);
    expect(["paths", "paths_live"].map((name) => page.value(`node_nvmesubsystem_${name}`, { subsystem }))).toEqual([
      2, 1,
    ]);
    expect(page.by("node_nvmesubsystem_path_state", "state", { controller: "nvme2", transport: "rdma" })).toEqual({
      live: 0,
      connecting: 1,
      resetting: 0,
      dead: 0,
      unknown: 0,
    });
  });
});

test("bcache's priorities are read only when asked for", async () => {
  const names = (await scrapeTree(BCACHE, { collectors: ["bcache"] })).names();
  expect(names).toContain("node_bcache_io_errors");
  expect(names.filter((name) => name.includes("priority"))).toEqual([]);
});

test("bcachefs's sizes may be spelled with a blank and `iB`", async () => {
  const folder = `sys/fs/bcachefs/${hosts.BCACHEFS_ID}`;
  const page = await scrapeTree(
    attributes(folder, {
      btree_cache_size: "1.25 GiB",
      compression_stats: "type   compressed   uncompressed   average extent size\nlz4   0 B   2.00 MiB   64.0 KiB",
    }),
    { collectors: ["bcachefs"] },
  );
  const names = ["btree_cache_size", "compression_compressed", "compression_uncompressed"];
  expect(names.map((name) => page.value(`node_bcachefs_${name}_bytes`))).toEqual([1.25 * 2 ** 30, 0, 2 ** 21]);
});
