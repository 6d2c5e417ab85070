import { describe, expect, test } from "vitest";
import { collectorOf, openWith, type Points, pageOf } from "../support/custom.js";
import { scrapeHost } from "../support/hosts.js";

const labelsOf = async (attributes: Record<string, unknown>, metrics = {}) =>
  (await pageOf({}, [[1, attributes]], { metrics })).series("m")[0].labels;

describe("values", () => {
  test.for([
    ['a "b"\\\n', 'a "b"\\\n'],
    ["\uD800x", "\uFFFDx"],
    ["😀", "😀"],
    [true, "true"],
    [false, "false"],
    [0, "0"],
    [12, "12"],
    [0.5, "0.5"],
    [2n ** 64n, "18446744073709551616"],
    [Number.NaN, "NaN"],
    [Number.POSITIVE_INFINITY, "Infinity"],
    [Number.NEGATIVE_INFINITY, "-Infinity"],
    [new Uint8Array([104, 105, 255]), "aGn/"],
    [["a", 1, null], '["a",1,null]'],
    [[[true], [], 2n], "[[true],[],2]"],
    [{ z: 1, a: { y: null, b: "\n" } }, '{"a":{"b":"\\n","y":null},"z":1}'],
    [new Set(["a", 1]), '["a",1]'],
    [new Map([["k", new Float64Array([0.5])]]), '{"k":[0.5]}'],
    [new Date(0), "1970-01-01T00:00:00.000Z"],
    [new URL("https://example.com/a"), "https://example.com/a"],
    [new RangeError("too far"), "RangeError: too far"],
    [[/a/i], '["/a/i"]'],
    [() => "source code", undefined],
    [null, undefined],
    [undefined, undefined],
    ["", undefined],
  ] as const)("%o becomes %j", async ([value, expected]) => {
    expect((await labelsOf({ k: value })).k).toBe(expected);
  });

  test("that hold themselves keep the rest", async () => {
    const loop: unknown[] = [1];
    loop.push(loop);
    expect(await labelsOf({ loop })).toEqual({ loop: "[1,null]" });
  });
});

describe("names", () => {
  test.for([
    ["http.request.method", "http_request_method"],
    ["a:b", "a_b"],
    ["1st", "key_1st"],
    ["__name__", "_name_"],
  ])("%s becomes %s", async ([key, expected]) => {
    expect(await labelsOf({ [key]: "v" })).toEqual({ [expected]: "v" });
  });

  test("keys that end up equal share a label, in the order of the keys", async () => {
    expect(await labelsOf({ a_b: "3", "a.b": "2", "a-b": "1", "a/b": null })).toEqual({ a_b: "1;2;3" });
  });

  test("keys that share a label are named in one warning, with the way out", async () => {
    const { scrape, logs } = await openWith([collectorOf({}, [[1]])], {
      metrics: { attributes: { 区域: "east", 机架: "r12" } },
    });
    await scrape("openmetrics");
    expect((await scrape()).series("m")[0].labels).toEqual({ _: "east;r12" });
    expect(logs).toMatchObject([
      { level: "warn", keys: ["区域", "机架"], remedy: expect.stringContaining("NoUTF8EscapingWithSuffixes") },
    ]);
  });

  test("so are keys that share one across points", async () => {
    const points: Points = [
      [1, { 区域: "a" }],
      [2, { 机架: "a" }],
    ];
    const { scrape, logs } = await openWith([collectorOf({}, points)]);
    await scrape();
    expect(logs).toMatchObject([{ keys: ["区域", "机架"], label: "_" }]);
  });
});

describe("scopes", () => {
  test("the nearest wins: the point, then the collector, then all metrics", async () => {
    const page = await scrapeHost(
      {},
      {
        metrics: { attributes: { "system.device": "all", team: "all", site: "all" } },
        collectors: { disk: { attributes: { "system.device": "disk", team: "disk" } } },
      },
    );
    expect(page.series("system_disk_pending_operations")[0].labels).toEqual({
      system_device: "sda",
      team: "disk",
      site: "all",
    });
    expect(page.series("system_uptime_seconds")[0].labels).toEqual({ system_device: "all", team: "all", site: "all" });
  });

  test("a point's null removes a farther attribute, and its undefined does not", async () => {
    expect(await labelsOf({ a: null, b: undefined }, { attributes: { a: 1, b: 2 } })).toEqual({ b: "2" });
  });

  test("scope labels are on every series when asked for", async () => {
    const { samples } = await scrapeHost({}, { metrics: { scope_labels: true } });
    expect(new Set(samples.map(({ labels }) => labels.otel_scope_name))).toEqual(new Set(["system-exporter"]));
  });

  test("resource attributes of any type are on target_info, and can replace a detected one", async () => {
    const attributes = { a: [1, "x", null], b: { k: true }, c: 0, d: null, "host.name": "mine" };
    const { labels } = (await scrapeHost({}, { resource: { attributes } })).series("target_info")[0];
    expect(labels).toMatchObject({ a: '[1,"x",null]', b: '{"k":true}', c: "0", host_name: "mine", os_type: "linux" });
    expect(labels).not.toHaveProperty("d");
  });
});

describe("limits", () => {
  test("a length counts characters, applies inside arrays, and is logged once", async () => {
    const points: Points = [[1, { s: "😀😀😀", list: ["abc", "d", 12345] }]];
    const { scrape, logs } = await openWith([collectorOf({}, points)], {
      metrics: { attribute_limits: { value_length: 2 } },
    });
    await scrape();
    expect((await scrape()).series("m")[0].labels).toEqual({ s: "😀😀", list: '["ab","d",12345]' });
    expect(logs.filter(({ msg }) => msg === "attributes were truncated")).toHaveLength(1);
  });

  test("a count drops the farthest attributes first", async () => {
    const metrics = { attributes: { far: 1 }, attribute_limits: { count: 2 } };
    expect(await labelsOf({ x: 1, y: 2 }, metrics)).toEqual({ x: "1", y: "2" });
  });

  test.for([
    [{ count: 1 }, "storage"],
    [{ value_length: 3 }, "sto"],
  ] as const)("%j cuts neither the resource nor the health metrics", async ([attribute_limits, team]) => {
    const failing = { ...collectorOf({}, [], "failing"), collect: () => JSON.parse("{") };
    const pageWith = async (metrics: object) => (await openWith([failing], { metrics })).scrape();
    const [free, limited] = [await pageWith({}), await pageWith({ attribute_limits, attributes: { team: "storage" } })];
    expect(limited.series("target_info")[0].labels).toEqual({ ...free.series("target_info")[0].labels, team });
    expect(limited.series("target_info")[0].labels.service_name).toBe("system-exporter");
    expect(limited.failures()).toEqual({ failing: "SyntaxError" });
  });
});

describe("points that become one series", () => {
  const points: Points = [
    [1, { k: 0 }],
    [5, { k: "other" }],
    [2, { k: "0" }],
  ];

  test.for([
    ["counter", "m_total", 3],
    ["updowncounter", "m", 3],
    ["gauge", "m", 2],
  ] as const)("of a %s", async ([instrument, name, expected]) => {
    expect((await pageOf({ instrument }, points)).by(name, "k")).toEqual({ 0: expected, other: 5 });
  });
});

test("labels follow the points from one scrape to the next", async () => {
  const list = ["a"];
  const points: Points = [[1, { k: "x", list }]];
  const { scrape } = await openWith([collectorOf({}, points)]);
  await scrape();
  list.push("b");
  expect((await scrape()).series("m")[0].labels).toEqual({ k: "x", list: '["a","b"]' });
  points[0] = [2, { other: "x", k: undefined }];
  expect((await scrape()).series("m")).toEqual([{ name: "m", labels: { other: "x" }, value: 2 }]);
  points.pop();
  expect((await scrape()).types.has("m")).toBe(false);
});
