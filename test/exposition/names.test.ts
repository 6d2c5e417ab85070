// Expected names follow https://opentelemetry.io/docs/specs/otel/compatibility/prometheus_and_openmetrics/
import { expect, test } from "vitest";
import { collectorOf, openWith, pageOf } from "../support/custom.js";

const WITHOUT_SUFFIXES = { metrics: { translation: "UnderscoreEscapingWithoutSuffixes" } } as const;

test.for([
  ["system.cpu.time", "counter", "s", "system_cpu_time_seconds_total"],
  ["a.latency", "gauge", "ms", "a_latency_milliseconds"],
  ["a.size", "updowncounter", "By", "a_size_bytes"],
  ["a.clock", "gauge", "Hz", "a_clock_hertz"],
  ["a.heat", "gauge", "Cel", "a_heat_celsius"],
  ["a.full", "gauge", "%", "a_full_percent"],
  ["a.size", "gauge", "KiBy", "a_size_kibibytes"],
  ["a.power", "gauge", "W", "a_power_watts"],
  ["a.speed", "gauge", "By/s", "a_speed_bytes_per_second"],
  ["a.speed", "gauge", "m/h", "a_speed_meters_per_hour"],
  ["a.rate", "gauge", "{packet}/s", "a_rate_per_second"],
  ["a.rate", "gauge", "1/s", "a_rate_per_second"],
  ["a.length", "gauge", "furlong", "a_length_furlong"],
  ["a.packets", "counter", "{packet}", "a_packets_total"],
  ["a.share", "gauge", "1", "a_share_ratio"],
  ["a.items", "updowncounter", "1", "a_items"],
  ["a.events", "counter", "1", "a_events_total"],
  ["a.bytes.sent", "counter", "By", "a_bytes_sent_total"],
  ["a.megabytes", "gauge", "By", "a_megabytes_bytes"],
  ["a.time.total", "counter", "s", "a_time_seconds_total"],
  ["a.total.calls", "counter", "", "a_calls_total"],
  ["a--b..c__d é", "gauge", "", "a_b_c_d_"],
  ["job:rate", "gauge", "", "job:rate"],
  ["2xx.replies", "gauge", "", "_2xx_replies"],
] as const)("the %s %s in %j is %s", async ([name, instrument, unit, expected]) => {
  const page = await pageOf({ name, instrument, unit }, [[1]]);
  expect(page.value(expected)).toBe(1);
  expect(page.types.get(expected)).toBe(instrument === "counter" ? "counter" : "gauge");
});

test("without suffixes a name is only sanitized, and OpenMetrics types a counter as unknown", async () => {
  const counter = collectorOf({ name: "a.time", instrument: "counter", unit: "s" }, [[1]]);
  const { scrape } = await openWith([counter], WITHOUT_SUFFIXES);
  expect((await scrape()).types.get("a_time")).toBe("counter");
  const page = await scrape("openmetrics");
  expect(page.types.get("a_time")).toBe("unknown");
  expect(page.text).not.toContain("# UNIT a_time");
});

test("OpenMetrics names a counter's family without _total, and declares a unit only where the name ends in it", async () => {
  const { scrape } = await openWith([
    collectorOf({ name: "a.time", instrument: "counter", unit: "s", help: 'One "line"\\\nand more.' }, [[1.5]], "a"),
    collectorOf({ name: "b.bytes.sent", instrument: "counter", unit: "By" }, [[1]], "b"),
  ]);
  const { text, types } = await scrape("openmetrics");
  expect(text).toContain(
    '# HELP a_time_seconds One \\"line\\"\\\\\\nand more.\n# TYPE a_time_seconds counter\n# UNIT a_time_seconds seconds\na_time_seconds_total 1.5\n',
  );
  expect(text).not.toContain("# UNIT b_");
  expect(types.get("target")).toBe("info");
  expect(text.endsWith("\n# EOF\n")).toBe(true);
  expect((await scrape()).text).toContain('# HELP a_time_seconds_total One "line"\\\\\\nand more.\n');
});

test("two metrics that translate to one name are refused when they are defined", async () => {
  const both = [collectorOf({ name: "a.b" }, [], "one"), collectorOf({ name: "a_b" }, [], "two")];
  await expect(openWith(both)).rejects.toThrow("the metrics a.b and a_b would both be served as a_b");
});
