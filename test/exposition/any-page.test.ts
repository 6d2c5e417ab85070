import { spawnSync } from "node:child_process";
import fc from "fast-check";
import { expect, test } from "vitest";
import { collectorOf, openWith, type Points, pageOf } from "../support/custom.js";
import { needs } from "../support/programs.js";
import { openMetricsFaults, parseStrictly } from "../support/validators.js";

const seed = 9464;
const piece = fc.constantFrom(
  ...'a b_.:"\\\n\r{}=,#;9é\0'.split(""),
  "total",
  "_total",
  "info",
  "le",
  "\uD83D",
  "__name__",
);
const text = fc.oneof(fc.string({ unit: piece, maxLength: 6 }), fc.string({ unit: "binary", maxLength: 6 }));
const value = fc.oneof(
  text,
  fc.anything({ maxDepth: 2, withBigInt: true, withTypedArray: true, stringUnit: "binary" }),
);
const metric = fc.record({
  name: text.filter((name) => name !== ""),
  instrument: fc.constantFrom("counter", "updowncounter", "gauge"),
  unit: fc.oneof(text, fc.constantFrom("s", "1", "By/s", "{x}", "%")),
  help: text,
});
const points = fc.array(fc.tuple(fc.double(), fc.dictionary(text, value, { maxKeys: 4 })), { maxLength: 4 });
const settings = fc.record({
  translation: fc.constantFrom("UnderscoreEscapingWithSuffixes", "UnderscoreEscapingWithoutSuffixes"),
  attributes: fc.dictionary(text, text, { maxKeys: 2 }),
  attribute_limits: fc.constantFrom({}, { count: 2, value_length: 1 }),
});

test("any names, keys and values give pages that strict parsers accept", async (context) => {
  needs(context, "python3-prometheus-client", "promtool");
  const cases = fc.sample(fc.tuple(fc.array(fc.tuple(metric, points), { maxLength: 8 }), settings), {
    seed,
    numRuns: 250,
  });
  const pages = { text: [] as string[], openMetrics: [] as string[] };
  for (const [metrics, options] of cases) {
    const collectors = metrics.map(([one, its], at) => collectorOf(one, its as Points, `c${at}`));
    const opened = await openWith(collectors, { metrics: options }).catch((error) => {
      expect(error.message).toContain("would both be served as");
    });
    if (!opened) continue;
    const page = await opened.scrape();
    const series = page.samples.map(({ name, labels }) => JSON.stringify([name, labels]));
    expect(new Set(series).size).toBe(series.length);
    pages.text.push(page.text);
    pages.openMetrics.push((await opened.scrape("openmetrics")).text);
  }
  expect(pages.text.length).toBeGreaterThan(100);
  expect(openMetricsFaults(...pages.openMetrics)).toEqual([]);
  for (const input of pages.text.slice(0, 30)) {
    // 1 is a page that does not parse, 3 one whose names merely break the style guide.
    const { status, stderr } = spawnSync("promtool", ["check", "metrics"], { input, encoding: "utf8" });
    expect([0, 3], stderr).toContain(status);
  }
});

test("any text comes back from a strict parser as it went in", async (context) => {
  needs(context, "python3-prometheus-client");
  const texts = [...new Set(fc.sample(text, { seed, numRuns: 500 }).map((one) => one.toWellFormed()))].filter(Boolean);
  const { scrape } = await openWith([
    collectorOf(
      {},
      texts.map((k) => [1, { k }]),
    ),
  ]);
  const [{ samples = [] }] = parseStrictly([(await scrape("openmetrics")).text]);
  expect(samples.filter(([name]) => name === "m").map(([, labels]) => labels.k)).toEqual(texts);
});

test("any number is written as the shortest text that reads back as it, and an integer whole", async () => {
  const scaled = (by: number) => fc.maxSafeNat().map((n) => n / by);
  const small = (by: number) => fc.nat().map((n) => n / by);
  const number = fc.oneof(
    fc.double({ noNaN: true }),
    scaled(1),
    scaled(100),
    scaled(1000),
    small(1),
    small(100),
    small(1000),
  );
  const edges = [
    0,
    9,
    10,
    999_999_999,
    1e9,
    1e9 + 1,
    1e15,
    2 ** 53 - 1,
    0.001,
    0.0005,
    0.1 + 0.2,
    999_999_999_999.999,
    -1.5,
  ];
  const numbers = [...edges, ...fc.sample(number, { seed, numRuns: 20_000 })].filter((n) => Math.abs(n) < 2 ** 53);
  const { text } = await pageOf(
    {},
    numbers.map((n, at) => [n, { at }]),
  );
  expect([...text.matchAll(/^m\{.*\} (.*)$/gm)].map(([, written]) => written)).toEqual(numbers.map(String));

  const rare = await pageOf(
    {},
    [2n ** 64n - 1n, Number.NaN, 1 / 0, -1 / 0].map((n, at) => [n, { at }]),
  );
  expect(rare.text).toContain('m{at="0"} 18446744073709551616\nm{at="1"} NaN\nm{at="2"} +Inf\nm{at="3"} -Inf\n');
});
