import type { FastifyInstance } from "fastify";
import type { Family } from "../metrics/model.js";
import type { Exporter } from "../scrape/exporter.js";
import { HTTP_METRICS } from "../scrape/own-metrics.js";
import { registryReader } from "../scrape/registry-reader.js";
import { measureRequests } from "./http-metrics.js";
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
    const http = Object.values(HTTP_METRICS).find((metric) => switches.nameOf(metric) === descriptor.name);
    if (http) return switches.isOn(http) ? http : undefined;
    return plan.listing.add(descriptor) ? descriptor : undefined;
  });
  // The first reading lists the runtime metrics, before a textfile can take one of their names.
  await read();
  return async () => (await read()).families;
}
