import { expect, test } from "vitest";
import { scrapeHost } from "../support/hosts.js";

// Without mounts, whose sizes are those of a real disk and change between scrapes.
const pageUnder = (conventions: string, opt_in: string[] = []) =>
  scrapeHost({}, { metrics: { conventions, opt_in }, collectors: { filesystem: { enabled: false } } });

test("with both conventions every name of either is served, and no sum doubles", async () => {
  const [older, newer, both] = await Promise.all(["1.34", "1.44", "1.34,1.44"].map((set) => pageUnder(set, ["*"])));
  expect(both.names().sort()).toEqual([...new Set([...older.names(), ...newer.names()])].sort());
  for (const name of both.names().filter((one) => !one.startsWith("system_exporter_"))) {
    const alone = older.types.has(name) ? older : newer;
    expect([name, both.sum(name), both.series(name).length]).toEqual([
      name,
      alone.sum(name),
      alone.series(name).length,
    ]);
  }
});

test("a metric that kept its name has the old and the new attribute on one series", async () => {
  const page = await pageUnder("1.34,1.44");
  expect(
    page.value("system_paging_faults_total", { system_paging_type: "major", system_paging_fault_type: "major" }),
  ).toBe(700);
  expect(page.value("system_process_count", { system_process_status: "running", process_state: "running" })).toBe(1);
});

test("under 1.44 alone the old names are gone, and CPUs are summed unless their number is opted in", async () => {
  const page = await pageUnder("1.44");
  expect(
    page.value("system_network_packet_count_total", { system_device: "eth0", network_io_direction: "receive" }),
  ).toBe(4_100_000);
  expect(page.types.has("system_network_packets_total")).toBe(false);
  const perCpu = await pageUnder("1.44", ["cpu.logical_number"]);
  const user = ["system_cpu_time_seconds_total", { cpu_mode: "user" }] as const;
  expect(perCpu.series(...user)).toHaveLength(4);
  expect(page.series(...user)).toEqual([
    { name: user[0], labels: user[1], value: expect.closeTo(perCpu.sum(...user), 6) },
  ]);
});
