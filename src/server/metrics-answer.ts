import type { IncomingHttpHeaders } from "node:http";
import { gzipSync } from "node:zlib";
import type { Family } from "../metrics/model.js";
import type { Exporter } from "../scrape/exporter.js";
import { SelectionError } from "../scrape/selection.js";
import { acceptsGzip, representationFor, timeoutMsFor, varyWith } from "./negotiation.js";

/** A response, before any framework has it. */
export interface Answer {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Buffer | string;
}

/** What is used of a request and its response. */
export interface Exchange {
  readonly url: string;
  readonly headers: IncomingHttpHeaders;
  /** The `Vary` that the response has so far. */
  vary(): Parameters<typeof varyWith>[0];
  whenDone(callback: () => void): void;
}

export function textAnswer(status: number, text: string, headers?: Answer["headers"]): Answer {
  return {
    status,
    headers: { "content-type": "text/plain; charset=utf-8", "x-content-type-options": "nosniff", ...headers },
    body: `${text}\n`,
  };
}

/** The metrics route of any server. `ownFamilies` gives the server's metrics, which follow the host's. */
export function metricsAnswerer(
  exporter: Exporter,
  ownFamilies?: () => Promise<readonly Family[]>,
): (exchange: Exchange) => Promise<Answer> {
  const limit = exporter.config.web.max_requests;
  let inFlight = 0;

  async function scrape({ url, headers, vary }: Exchange): Promise<Answer> {
    // From the URL itself: an application's query parser may read the brackets in its own way.
    const query = url.includes("?") ? new URLSearchParams(url.slice(url.indexOf("?"))) : undefined;
    const sections = await exporter.collect({
      collect: query?.getAll("collect[]"),
      exclude: query?.getAll("exclude[]"),
      timeoutMs: timeoutMsFor(headers["x-prometheus-scrape-timeout-seconds"]),
    });
    if (ownFamilies) sections.push({ families: await ownFamilies() });

    const { format, escaping, contentType } = representationFor(headers.accept);
    const page = exporter.encode(sections, format, escaping);
    const described = { "content-type": contentType, vary: varyWith(vary()) };
    if (!acceptsGzip(headers["accept-encoding"])) return { status: 200, headers: described, body: Buffer.from(page) };
    // Not in the thread pool, which a sick host can stall. Level 1 takes a third of the default's time.
    return { status: 200, headers: { ...described, "content-encoding": "gzip" }, body: gzipSync(page, { level: 1 }) };
  }

  return async (exchange) => {
    if (limit > 0 && inFlight >= limit)
      return textAnswer(503, `${limit} scrapes are in flight already`, { "retry-after": "1" });
    // In this order, so that a response which cannot be watched does not keep its place for good.
    exchange.whenDone(() => inFlight--);
    inFlight++;
    try {
      return await scrape(exchange);
    } catch (error) {
      if (error instanceof SelectionError) return textAnswer(400, error.message);
      throw error;
    }
  };
}
