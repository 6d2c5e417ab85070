import type { FastifyPluginAsync, RegisterOptions } from "fastify";
import { addMetricsRoute } from "../server/metrics-route.js";
import { type ExporterOptions, openExporter } from "./open.js";

/** Mounts the metrics at `web.telemetry_path`, under Fastify's `prefix`, and logs through the application's logger. */
export const systemExporter: FastifyPluginAsync<ExporterOptions> = async (app, given) => {
  const { prefix, logLevel, logSerializers, ...options } = given as ExporterOptions & RegisterOptions;
  const exporter = await openExporter(options, app.log);
  app.addHook("onClose", async () => exporter.close());
  addMetricsRoute(app, exporter);
};
