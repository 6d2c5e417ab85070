import type { FastifyInstance } from "fastify";
import { keepsCharacters } from "../exposition/names.js";
import type { Family } from "../metrics/model.js";
import type { Exporter } from "../scrape/exporter.js";
import { registryReader } from "../scrape/registry-reader.js";
import { httpMetricNamed, measureRequests, withDottedKeys } from "./http-metrics.js";
import { promClient, registerRuntimeMetrics } from "./prom-client.js";

/** Starts the server's HTTP and runtime metrics, and gives the function that reads them. */
export async function startOwnMetrics(
  app: FastifyInstance,
  exporter: Exporter,
): Promise<() => Promise<readonly Family[]>> {
  const { plan, switches } = exporter;
  const registry = new promClient.Registry();
  measureRequests(app, registry, exporter);
  registerRuntimeMetrics(registry);

  const read = registryReader(registry, (descriptor) => {
    const http = httpMetricNamed(descriptor.name);
    if (http) return switches.isOn(http) ? http : undefined;
    return plan.listing.add(descriptor) ? descriptor : undefined;
  });
  // The first reading lists the runtime metrics, before a textfile can take one of their names.
  await read();
  if (!keepsCharacters(exporter.config.metrics.translation)) return async () => (await read()).families;
  return async () => (await read()).families.map(withDottedKeys);
}
