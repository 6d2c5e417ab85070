import { describe, expect, test } from "vitest";
import { writeFiles } from "../../support/hosts.js";
import type { Page } from "../../support/page.js";
import { needs } from "../../support/programs.js";
import { hangReadsOf } from "../../support/reads.js";
import {
  attributes,
  expectNoInventedValues,
  expectParity,
  openTree,
  scrapeTree,
  type Tree,
} from "../../support/trees.js";
import * as trees from "./trees.js";

const COLLECTORS = ["mdadm", "bonding", "hwmon", "thermal_zone", "edac", "rapl", "powersupplyclass"];
const otel = (tree: Tree, collectors: string[], ...flags: string[]) =>
  scrapeTree(tree, { collectors, flags, conventions: "1.34" });

/** The state that is 1, by component. */
function states(page: Page, hw_type: string) {
  const present = page.series("hw_status", { hw_type }).filter(({ value }) => value === 1);
  const byId = Object.fromEntries(present.map(({ labels }) => [labels.hw_id, labels.hw_state]));
  return byId;
}

describe("under node_exporter's names", () => {
  test("every series is node_exporter's", async (context) => {
    const page = await expectParity(context, trees.EVERYTHING, {
      collectors: COLLECTORS,
      differences: [
        [/^node_md_disks_required\{device=md(3|127)\}/, "the kernel does not say what an inactive array needs"],
        [/^node_md_degraded\{device=md2\}/, "a stripe has no such file"],
        [/^node_edac_channel_/, "new in 1.12"],
      ],
    });
    expect(page.by("node_edac_channel_correctable_errors_total", "dimm_label", { csrow: "2" })).toEqual({
      mc0_csrow2_channel0: 11,
      unknown: 5,
    });
    expect(page.by("node_edac_channel_uncorrectable_errors_total", "channel")).toEqual({ 1: 2 });
  });

  test("its flags do the same", async (context) => {
    await expectParity(context, trees.EVERYTHING, {
      collectors: ["hwmon", "rapl", "powersupplyclass"],
      flags: [
        "--collector.hwmon.chip-exclude=nvme|nct",
        "--collector.hwmon.sensor-include=coretemp_0;temp2|;power",
        "--collector.rapl.enable-zone-label",
        "--collector.powersupply.ignored-supplies=^(AC|mouse)$",
      ],
    });
  });

  test.for([
    ["their drivers", []],
    [
      "the hardware",
      ["class/hwmon", "class/powercap", "class/power_supply", "class/thermal", "devices/system/edac/mc"],
    ],
  ] as const)("a host without %s has node_exporter's successes, and no failure", async ([, folders], context) => {
    const page = await expectParity(
      context,
      { "proc/loadavg": "1.00 2.00 3.00 1/2 3\n", ...Object.fromEntries(folders.map((name) => [`sys/${name}/`, ""])) },
      { collectors: [...COLLECTORS, "loadavg"] },
    );
    expect(page.failures()).toEqual({});
  });

  test("chips of one device are told apart by name, or else by number", async () => {
    const tree = {
      ...trees.chip(0, "platform/laptop-wmi", { name: "fans", pwm1: 1 }),
      ...trees.chip(1, "platform/laptop-wmi", { name: "curve", pwm1: 2 }),
      ...trees.chip(2, undefined, { name: "acpitz", pwm1: 3 }),
      ...trees.chip(3, undefined, { name: "acpitz", pwm1: 4 }),
    };
    expect((await scrapeTree(tree, { collectors: ["hwmon"] })).by("node_hwmon_pwm", "chip")).toEqual({
      platform_laptop_wmi_fans: 1,
      platform_laptop_wmi_curve: 2,
      acpitz_hwmon2: 3,
      acpitz_hwmon3: 4,
    });
  });

  test("a battery's tenths of a degree do not pass for thousandths", async () => {
    const battery = "platform/ec/power_supply/BAT0";
    const tree = {
      ...trees.chip(0, battery, { name: "BAT0", temp1_input: 31200 }),
      ...attributes(`sys/devices/${battery}`, { temp: 312 }),
    };
    expect((await scrapeTree(tree, { collectors: ["hwmon"] })).by("node_hwmon_temp_celsius", "sensor")).toEqual({
      temp1: 31.2,
    });
  });

  test("the forms that node_exporter fails on: a cluster's resync, and a change of the number of disks", async () => {
    const tree = {
      ...trees.mdstat(["md0 : active raid1 sdb[1] sda[0]", "900 blocks super 1.2 [3/2] [UU_]", "\trecover=REMOTE"]),
      ...trees.mdFolder("md0", { raid_disks: "3 (2)" }),
    };
    const page = await scrapeTree(tree, { collectors: ["mdadm"] });
    expect(page.value("node_md_state", { state: "recovering" })).toBe(1);
    expect([page.value("node_md_raid_disks"), page.value("node_md_blocks_synced")]).toEqual([3, undefined]);
  });
});

describe("under OpenTelemetry's names", () => {
  test("arrays and their members", async () => {
    const page = await otel(trees.ARRAYS, ["mdadm"]);
    const healthy = Object.fromEntries(["md0", "md2", "md4", "md5", "md6", "md126"].map((name) => [name, "ok"]));
    expect(states(page, "logical_disk")).toEqual({ ...healthy, md1: "degraded", md3: "failed" });
    expect(page.by("hw_status", "hw_state", { hw_id: "sde", hw_parent: "md1", hw_type: "physical_disk" })).toEqual({
      ok: 0,
      degraded: 0,
      failed: 1,
      predicted_failure: 0,
    });
    expect(page.by("hw_status", "hw_parent", { hw_id: "sdt", hw_state: "ok" })).toEqual({ md126: 1 });
    expect(page.value("hw_logical_disk_limit_bytes", { hw_logical_disk_raid_level: "RAID5" })).toBe(8000 * 1024);
    expect(page.series("hw_logical_disk_limit_bytes", { hw_id: "md3" })).toEqual([]);
  });

  test("an array that has lost its data has failed, whatever word the kernel has for it", async () => {
    const tree = {
      ...trees.mdstat(
        ["md0 : broken raid1 sda[0]", "900 blocks super 1.2 [2/1] [U_]"],
        [
          "md1 : active raid5 sdb[0] sdc[1](F) sdd[2](F)",
          "900 blocks super 1.2 level 5, 512k chunk, algorithm 2 [3/1] [U__]",
        ],
        ["md2 : active raid0 sde[0] sdf[1]", "900 blocks super 1.2 512k chunks"],
        ["md3 : active raid6 sdg[0] sdh[1]", "900 blocks super 1.2 level 6, 512k chunk, algorithm 2 [4/2] [UU__]"],
      ),
      ...trees.mdFolder("md2", { array_state: "broken" }),
    };
    expect(states(await otel(tree, ["mdadm"]), "logical_disk")).toEqual({
      md0: "failed",
      md1: "failed",
      md2: "failed",
      md3: "degraded",
    });
  });

  test("bonds, and each link once", async () => {
    const tree = {
      ...trees.BONDS,
      ...trees.adapter("eth0", { operstate: "up", speed: 1000 }, "0000:00:03.0"),
      ...trees.adapter("eth1", { operstate: "unknown", speed: -1, carrier: 1 }, "0000:00:04.0"),
      ...trees.adapter("eth2", { operstate: "down", speed: 1000 }, "0000:00:05.0"),
      ...trees.adapter("veth0", { operstate: "up", speed: 10000 }),
    };
    const page = await otel(tree, ["bonding", "netclass"]);
    expect(states(page, "network")).toEqual({ uplink: "ok", store: "degraded", dead: "failed" });
    const links = { eno1: 1, eno2: 1, ens1: 1, ens2: 0, ens3: 0, eth0: 1, eth1: 1, eth2: 0 };
    expect([page.by("hw_network_up", "hw_id"), page.series("hw_network_up").length]).toEqual([links, 8]);
    expect(page.by("hw_network_up", "hw_id", { hw_parent: "store" })).toEqual({ ens1: 1, ens2: 0 });
    const fast = 1.25e9;
    expect(page.by("hw_network_bandwidth_limit_bytes_per_second", "hw_id")).toEqual({
      eth0: 1.25e8,
      eno1: fast,
      eno2: fast,
      ens1: fast,
      ens2: fast,
    });
    expect((await otel(tree, ["netclass"])).by("hw_network_up", "hw_id")).toEqual({ ...links, ens2: 1 });
  });

  test("sensors, less the limits and alarms that are not set", async () => {
    const page = await otel(trees.CHIPS, ["hwmon"]);
    const [nvme, board, dimm] = ["nvme_0000:3d:00.0", "nct6798_nct6775.656", "jc42_0000:00:1f.4_0018"];
    expect(page.by("hw_temperature_celsius", "hw_id")).toEqual({
      "coretemp.0_temp1": 101,
      "coretemp.0_temp2": 47,
      [`${nvme}_temp1`]: 38.85,
      [`${board}_temp4`]: -12.5,
      [`${dimm}_temp1`]: 33.25,
      acpitz_temp1: 27.8,
    });
    const limits = (name: string, hw_id: string) => page.by(name, "hw_limit_type", { hw_id });
    expect(limits("hw_temperature_limit_celsius", "coretemp.0_temp1")).toEqual({
      "high.degraded": 84,
      "high.critical": 100,
    });
    expect(limits("hw_temperature_limit_celsius", `${nvme}_temp1`)).toEqual({ "high.critical": 84.85 });
    expect(limits("hw_temperature_limit_celsius", `${dimm}_temp1`)).toEqual({});
    expect(limits("hw_voltage_limit_volts", `${board}_in0`)).toEqual({});
    expect(limits("hw_voltage_limit_volts", `${board}_in1`)).toEqual({ "low.degraded": 2.976, "high.degraded": 3.632 });
    expect(limits("hw_fan_speed_limit_rpm", `${board}_fan1`)).toEqual({ "low.degraded": 300 });
    expect(page.value("hw_temperature_celsius", { hw_name: "coretemp Core 0", hw_sensor_location: "Core 0" })).toBe(47);
    expect([page.value("hw_fan_speed_rpm"), page.value("hw_power_watts", { hw_type: "gpu" })]).toEqual([1180, 35.25]);
    expect(states(page, "temperature")).toEqual({
      "coretemp.0_temp1": "failed",
      "coretemp.0_temp2": "ok",
      [`${nvme}_temp1`]: "ok",
      [`${board}_temp3`]: "failed",
      [`${dimm}_temp1`]: "ok",
    });
    expect(states(page, "voltage")).toEqual({ [`${board}_in0`]: "ok", [`${board}_in1`]: "degraded" });
  });

  test("a sensor keeps its id when a reboot numbers things anew", async () => {
    const boot = async (a: number, b: number) => {
      const tree = {
        ...trees.chip(a, `pci0000:00/0000:01:00.0/nvme/nvme${a}`, { name: "nvme", temp1_input: 1000 }),
        ...trees.chip(b, `pci0000:00/0000:02:00.0/nvme/nvme${b}`, { name: "nvme", temp1_input: 2000 }),
        ...trees.chip(2 + a, `platform/soc/i2c-${b}/${b}-0048`, { name: "lm75", temp1_input: 3000 }),
        ...trees.chip(2 + b, `platform/ec.${a}.auto`, { name: "ec", temp1_input: 4000 }),
      };
      return (await otel(tree, ["hwmon"])).by("hw_temperature_celsius", "hw_id");
    };
    const first = await boot(0, 1);
    expect([Object.keys(first).length, await boot(1, 0)]).toEqual([4, first]);
  });

  test("a zone is reported once, by hwmon if that shows it", async () => {
    const tree = { ...trees.CHIPS, ...trees.ZONES };
    const zonesOf = (page: Page) =>
      page
        .series("hw_temperature_celsius")
        .flatMap(({ labels, value }) => (value < 28 && value > -5 ? labels.hw_id : []))
        .sort();
    const both = await otel(tree, ["hwmon", "thermal_zone"]);
    expect(zonesOf(both)).toEqual(["acpitz_temp1", "thermal_soc-thermal"]);
    expect(both.by("hw_temperature_limit_celsius", "hw_limit_type", { hw_name: "soc-thermal" })).toEqual({
      "high.degraded": 85,
      "high.critical": 110,
    });
    const alone = ["thermal_acpitz", "thermal_soc-thermal"];
    expect(zonesOf(await otel(tree, ["thermal_zone"]))).toEqual(alone);
    expect(zonesOf(await otel(tree, ["hwmon", "thermal_zone"], "--collector.hwmon.chip-exclude=thermal"))).toEqual(
      alone,
    );
  });

  test("memory errors, batteries and mains", async () => {
    const worn = trees.supply("BAT1", {
      type: "Battery",
      status: "Full",
      health: "Dead",
      charge_now: 900,
      charge_full: 3600,
    });
    const bay = trees.supply("BAT2", { type: "Battery", present: 0, status: "Unknown", capacity: 0 });
    const page = await otel({ ...trees.MEMORY, ...trees.SUPPLIES, ...worn, ...bay }, ["edac", "powersupplyclass"]);
    expect(page.by("hw_errors_total", "error_type", { hw_id: "mc0", hw_type: "memory" })).toEqual({
      corrected: 19,
      uncorrected: 2,
    });
    expect(page.by("hw_battery_charge_ratio", "hw_id")).toEqual({ BAT0: 0.64, BAT1: 0.25 });
    expect([states(page, "battery"), states(page, "power_supply")]).toEqual([
      { BAT0: "discharging", BAT1: "failed" },
      { AC: "failed" },
    ]);
  });

  test("energy goes on rising when the kernel's counter wraps", async () => {
    const { root, scrape } = await openTree(trees.ENERGY, { collectors: ["rapl"], conventions: "1.34,node" });
    const before = await scrape();
    expect(before.by("hw_energy_joules_total", "hw_id", { hw_type: "cpu" })).toEqual({
      "intel-rapl:0": 262000,
      "intel-rapl:0:0": 1.5,
      "intel-rapl:1": 7,
    });
    writeFiles(root, { "sys/class/powercap/intel-rapl:0/energy_uj": "10000000\n" });
    for (const page of [await scrape(), await scrape()]) {
      expect(page.value("hw_energy_joules_total", { hw_id: "intel-rapl:0" })).toBe(262153.32885);
      expect(page.value("node_rapl_package_joules_total", { path: `${root}/sys/class/powercap/intel-rapl:0` })).toBe(
        10,
      );
    }
  });
});

describe("hardware that is slow, sick or new", () => {
  const DISK = "sys/class/hwmon/hwmon5/temp1_input";

  test("a disk's temperature is read only when asked for", async (context) => {
    needs(context, "linux");
    const quiet = await openTree(trees.CHIPS, { collectors: ["hwmon"], conventions: "1.34" });
    hangReadsOf(`${quiet.root}/${DISK}`);
    expect((await quiet.scrape()).failures()).toEqual({});

    const ofDisk = (page: Page) => page.value("hw_temperature_celsius", { hw_name: "drivetemp temp1" });
    expect(ofDisk(await scrapeTree(trees.CHIPS, { collectors: ["hwmon"], conventions: "1.34,node" }))).toBeUndefined();
    for (const flag of ["--collector.hwmon.drivetemp", "--collector.hwmon.chip-include=^target0"])
      expect(ofDisk(await otel(trees.CHIPS, ["hwmon"], flag))).toBe(31);
  });

  test("a chip or a bond that hangs costs its own series alone", async (context) => {
    needs(context, "linux");
    const flags = ["--scrape.timeout=3s"];
    const { root, scrape } = await openTree(trees.EVERYTHING, {
      collectors: COLLECTORS,
      conventions: "1.34,node",
      flags,
    });
    hangReadsOf(`${root}/${DISK}`);
    hangReadsOf(`${root}/sys/class/net/store/bonding/slaves`);
    await scrape();
    const page = await scrape();
    expect(page.failures()).toEqual({ hwmon: "timeout", bonding: "timeout" });
    expect(page.labelValues("node_bonding_active", "master").sort()).toEqual(["bond0", "dead", "uplink"]);
    expect(page.labelValues("node_hwmon_chip_names", "chip")).toHaveLength(5);
    expect(states(page, "logical_disk").md1).toBe("degraded");
  });

  test("hardware is seen when it appears, and a sensor that gives an error costs no other", async () => {
    const { root, scrape } = await openTree({}, { collectors: COLLECTORS, conventions: "1.34" });
    expect((await scrape()).names().filter((name) => name.startsWith("hw_"))).toEqual([]);
    const chip = "sys/class/hwmon/hwmon0";
    writeFiles(root, {
      [`${chip}/name`]: "lm90\n",
      [`${chip}/temp1_input/EISDIR`]: "",
      [`${chip}/temp2_input`]: "5000\n",
    });
    const page = await scrape();
    expect([page.by("hw_temperature_celsius", "hw_id"), page.failures()]).toEqual([{ lm90_temp2: 5 }, {}]);
  });

  test("any bytes, cut anywhere, give no invented value", { timeout: 600_000 }, async (context) => {
    // With a type of its own, the zone is served whatever becomes of the chip that would show it.
    const tree = { ...trees.EVERYTHING, "sys/devices/virtual/thermal/thermal_zone0/type": "board\n" };
    await expectNoInventedValues(context, tree, {
      collectors: [...COLLECTORS, "netclass"],
      flags: ["--metrics.exclude=node_network_*"],
      conventions: "1.34,node",
      // An empty list of links is a bond without any.
      ofLines: /^(node_bonding_|hw_status\{.*hw_type=network)/,
      ofNames: /^node_(power_supply_info|hwmon_(chip_names|sensor_label))/,
      runs: 15,
    });
  });
});
