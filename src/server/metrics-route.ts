import { gzipSync } from "node:zlib";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { CONTENT_TYPES } from "../exposition/formats.js";
import type { Family } from "../metrics/model.js";
import type { Exporter } from "../scrape/exporter.js";
import { SelectionError } from "../scrape/selection.js";
import { acceptsGzip, formatFor, timeoutMsFor } from "./negotiation.js";
import { whenDone } from "./when-done.js";

export function sendText(reply: FastifyReply, status: number, text: string): FastifyReply {
  return reply
    .code(status)
    .type("text/plain; charset=utf-8")
    .header("x-content-type-options", "nosniff")
    .send(`${text}\n`);
}

/** `ownFamilies` gives the server's metrics, which follow the host's. */
export function addMetricsRoute(
  app: FastifyInstance,
  exporter: Exporter,
  ownFamilies?: () => Promise<readonly Family[]>,
): void {
  const { telemetry_path: path, max_requests: limit } = exporter.config.web;
  let inFlight = 0;

  async function scrape(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const { headers, url } = request;
    // From the URL itself: an application's query parser may read the brackets in its own way.
    const query = url.includes("?") ? new URLSearchParams(url.slice(url.indexOf("?"))) : undefined;
    const sections = await exporter.collect({
      collect: query?.getAll("collect[]"),
      exclude: query?.getAll("exclude[]"),
      timeoutMs: timeoutMsFor(headers["x-prometheus-scrape-timeout-seconds"]),
    });
    if (ownFamilies) sections.push({ families: await ownFamilies() });

    const format = formatFor(headers.accept);
    const page = exporter.encode(sections, format);
    reply.type(CONTENT_TYPES[format]).header("vary", "Accept, Accept-Encoding");
    if (!acceptsGzip(headers["accept-encoding"])) return reply.send(Buffer.from(page));
    // Not in the thread pool, which a sick host can stall. Level 1 takes a third of the default's time.
    return reply.header("content-encoding", "gzip").send(gzipSync(page, { level: 1 }));
  }

  app.get(path, async (request, reply) => {
    if (limit > 0 && inFlight >= limit)
      return sendText(reply.header("retry-after", "1"), 503, `${limit} scrapes are in flight already`);
    inFlight++;
    whenDone(reply, () => inFlight--);
    try {
      return await scrape(request, reply);
    } catch (error) {
      if (error instanceof SelectionError) return sendText(reply, 400, error.message);
      throw error;
    }
  });
}
