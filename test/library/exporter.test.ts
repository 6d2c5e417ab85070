import { Counter, Gauge, Histogram, Registry, Summary } from "prom-client";
import { describe, expect, test } from "vitest";
import { createExporter } from "../../src/index.js";
import { collectorOf, openWith } from "../support/custom.js";
import { openHost } from "../support/hosts.js";
import { Page } from "../support/page.js";
import { needs } from "../support/programs.js";
import { openMetricsFaults } from "../support/validators.js";

test("wrong options are refused all at once", async () => {
  await expect(createExporter({ metric: {}, scrape: { timeout: "soon" } } as never)).rejects.toMatchObject({
    code: "ERR_SYSTEM_EXPORTER_CONFIG",
    faults: ["metric: unknown key; write metrics", expect.stringContaining('scrape.timeout: "soon" is not a duration')],
  });
  await expect(createExporter({ web: { config: { file: "web.yaml" } } })).rejects.toThrow("guard the route");
});

test("a closed exporter says so", async () => {
  const { exporter } = await openHost();
  await exporter.close();
  await expect(exporter.scrape()).rejects.toThrow("the exporter is closed");
});

describe("a collector of one's own", () => {
  test("that throws costs only its own metrics", async () => {
    const failing = { ...collectorOf({ name: "a" }, [], "failing"), collect: () => JSON.parse("{") };
    const page = await (await openWith([failing, collectorOf({}, [[7]])])).scrape();
    expect([page.failures(), page.value("m")]).toEqual([{ failing: "SyntaxError" }, 7]);
  });

  test("loses only the point that a counter cannot have", async () => {
    const counter = collectorOf({ instrument: "counter" }, [
      [-1, { k: "a" }],
      [2n, { k: "b" }],
    ]);
    const page = await (await openWith([counter])).scrape();
    expect([page.failures(), page.by("m_total", "k")]).toEqual([{ own: "bad_value" }, { b: 2 }]);
  });

  test("is not called when all its metrics are filtered out", async () => {
    const failing = { ...collectorOf({}, []), collect: () => JSON.parse("{") };
    expect((await (await openWith([failing], { metrics: { exclude: "m" } })).scrape()).failures()).toEqual({});
  });

  test("cannot take the name of another", async () => {
    await expect(openWith([collectorOf({}, [], "cpu")])).rejects.toThrow("that name is taken");
  });
});

describe("an application's registry", () => {
  function shop(contentType?: string) {
    const registry = new Registry();
    if (contentType) registry.setContentType(contentType as never);
    registry.setDefaultLabels({ app: "shop" });
    const common = { help: "Of the shop.", labelNames: ["k"], registers: [registry] };
    new Counter({ ...common, name: "orders_total" }).inc({ k: 'a"b' }, 2);
    new Gauge({ ...common, name: "stock" }).set({ k: 7 }, -1.5);
    new Histogram({ ...common, name: "wait_seconds", buckets: [1, 2] }).observe({ k: "x" }, 1.5);
    new Summary({ ...common, name: "price", percentiles: [0.5] }).observe(4);
    return registry;
  }
  const ofShop = (page: Page) => page.samples.filter(({ labels }) => labels.app === "shop");

  test("is on the page as prom-client renders it, and stays as it was", async (context) => {
    needs(context, "python3-prometheus-client");
    const registry = shop();
    const before = await registry.metrics();
    const { scrape } = await openWith([], { registries: [registry] });
    const openMetrics = await scrape("openmetrics");
    expect(openMetricsFaults(openMetrics.text)).toEqual([]);
    for (const page of [openMetrics, await scrape()]) expect(ofShop(page)).toEqual(new Page(before).samples);
    expect(await registry.metrics()).toBe(before);
  });

  test("keeps its counters' names when it also renders OpenMetrics itself", async () => {
    const registry = shop(Registry.OPENMETRICS_CONTENT_TYPE);
    await registry.metrics();
    expect((await (await openWith([], { registries: [registry] })).scrape()).value("orders_total")).toBe(2);
  });

  test("loses only the metric that throws or clashes", async () => {
    const registry = shop();
    new Gauge({ name: "broken", help: "Throws.", registers: [registry], collect: () => JSON.parse("{") });
    new Gauge({ name: "system_uptime_seconds", help: "Clashes.", registers: [registry] }).set(1);
    const page = await (await openHost({}, { registries: [registry] })).scrape();
    expect([page.failures(), page.value("stock"), page.value("system_uptime_seconds")]).toEqual([
      { registry: "SyntaxError" },
      -1.5,
      86400.25,
    ]);
  });

  test.for([Registry.PROMETHEUS_CONTENT_TYPE, Registry.OPENMETRICS_CONTENT_TYPE])(
    "can hold the host's metrics until the exporter closes: %s",
    async (contentType) => {
      const registry = new Registry();
      registry.setContentType(contentType as never);
      const { exporter, scrape } = await openHost({}, { collectors: { filesystem: { enabled: false } } });
      await exporter.registerIn(registry);
      const steady = (page: Page) => page.samples.filter(({ name }) => !name.includes("collector_duration"));
      for (const _ of [1, 2]) expect(steady(new Page(await registry.metrics()))).toEqual(steady(await scrape()));
      await exporter.close();
      expect(registry.getMetricsAsArray()).toEqual([]);
    },
  );
});
