/** What the exporter says of itself. Its own names are fixed under every translation, so that alerts on them hold. */

import type { Source } from "../host/source.js";
import { asWritten, type Metric } from "../metrics/conventions.js";
import { gauge, info } from "../metrics/entry.js";
import type { Definition, Descriptor, Instrument } from "../metrics/model.js";
import { VERSION } from "../support/version.js";
import type { CollectorHealth } from "./scraper.js";

/** These are given the scrape's outcomes, which no platform has a reader for. */
const outcomes: Source<readonly CollectorHealth[]> = () => undefined;
const own = { extension: true, health: true, verbatim: true, from: outcomes };

export const TARGET_INFO: Descriptor = {
  name: "target_info",
  instrument: "info",
  unit: "",
  help: "The host and the exporter, as OpenTelemetry resource attributes.",
};

export const SCRAPE_METRICS: readonly Metric[] = [
  info(
    "system_exporter_build_info",
    { ...own, unit: "", help: "Versions of the exporter and of Node.js.", attributes: ["version", "node_version"] },
    (_, point) => point(1, VERSION, process.versions.node),
  ),
  gauge(
    "system_exporter_collector_success",
    {
      ...own,
      unit: "{collector}",
      help: "1 if the collector read all its sources, else 0.",
      attributes: ["collector"],
    },
    (collectors, point) => {
      for (const { name, failure } of collectors) point(failure ? 0 : 1, name);
    },
  ),
  gauge(
    "system_exporter_collector_duration_seconds",
    {
      ...own,
      unit: "s",
      help: "Time that the collector took, with the kind of failure if it failed.",
      attributes: ["collector", "error_type"],
    },
    (collectors, point) => {
      for (const { name, seconds, failure } of collectors) point(seconds, name, failure?.type);
    },
  ),
].map(asWritten);

const REQUEST_KEYS = ["http.request.method", "url.scheme"];
const RESPONSE_KEYS = [
  ...REQUEST_KEYS,
  "http.route",
  "http.response.status_code",
  "network.protocol.version",
  "error.type",
];

function http(
  name: string,
  instrument: Instrument,
  unit: string,
  help: string,
  rest: Partial<Definition> = {},
): Definition {
  const keys = instrument === "histogram" ? RESPONSE_KEYS : REQUEST_KEYS;
  const attributes = keys.map((key, column) => ({ key, column }));
  const defaults = { level: "recommended", stability: "development", extension: false, health: false } as const;
  return { name: `http.server.${name}`, instrument, unit, help, attributes, ...defaults, ...rest };
}

export const HTTP_METRICS: Readonly<Record<"duration" | "active" | "requestSize" | "responseSize", Definition>> = {
  duration: http("request.duration", "histogram", "s", "Time taken to answer a request.", { stability: "stable" }),
  active: http("active_requests", "updowncounter", "{request}", "Requests that are being answered."),
  requestSize: http("request.body.size", "histogram", "By", "Declared size of request bodies.", { level: "opt_in" }),
  responseSize: http("response.body.size", "histogram", "By", "Size of response bodies, as sent.", { level: "opt_in" }),
};
