import type { FastifyBaseLogger, FastifyInstance } from "fastify";
import type { Exporter } from "../exporter/exporter.js";
import { errorMessage } from "../support/errors.js";
import { require } from "../support/require.js";
import { addMetricsRoute, sendText } from "./metrics-route.js";
import { startOwnMetrics } from "./own-metrics.js";
import { renderStatusPage, STATUS_PAGE_POLICY } from "./status-page.js";

const noSchemas = (): never => {
  throw new Error("no route of the exporter has a schema");
};

/** The exporter's routes, ready for `inject` or for `listen`. */
export async function buildApp(exporter: Exporter, log: FastifyBaseLogger): Promise<FastifyInstance> {
  const { fastify, LogController } = require("fastify") as typeof import("fastify");
  const { web } = exporter.config;
  const app = fastify({
    loggerInstance: log,
    logController: new LogController({ disableRequestLogging: true }),
    childLoggerFactory: (parent) => parent,
    // Fastify's own compilers would take several megabytes and do nothing.
    schemaController: { compilersFactory: { buildValidator: () => noSchemas, buildSerializer: () => noSchemas } },
    frameworkErrors: (_error, _request, reply) => sendText(reply as never, 400, "malformed URL"),
  });

  // No route takes a body, so none is read.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", (_request, _body, done) => done(null));

  const ownFamilies = web.disable_exporter_metrics ? undefined : await startOwnMetrics(app, exporter);
  addMetricsRoute(app, exporter, ownFamilies);
  app.get("/-/healthy", (_, reply) => sendText(reply, 200, "OK"));
  app.get("/-/ready", (_, reply) => sendText(reply, 200, "OK"));
  if (web.telemetry_path !== "/") {
    app.get("/", (_, reply) =>
      reply
        .type("text/html; charset=utf-8")
        .header("content-security-policy", STATUS_PAGE_POLICY)
        .send(renderStatusPage(exporter)),
    );
  }

  app.setNotFoundHandler((request, reply) => {
    const exists = app.hasRoute({ method: "GET", url: request.url.split("?")[0] ?? "" });
    return exists
      ? sendText(reply.header("allow", "GET, HEAD"), 405, "method not allowed")
      : sendText(reply, 404, "not found");
  });
  app.setErrorHandler((error: { statusCode?: number }, _request, reply) => {
    const { statusCode = 500 } = error;
    if (statusCode < 500) return sendText(reply, statusCode, "bad request");
    log.error(
      { cause: errorMessage(error), stack: error instanceof Error ? error.stack : undefined },
      "request failed",
    );
    return sendText(reply, 500, "internal error");
  });
  await app.ready();
  return app;
}
