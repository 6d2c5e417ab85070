// https://www.rfc-editor.org/rfc/rfc9110#name-content-negotiation-fields
import type { Format } from "../exposition/formats.js";

interface Offer {
  readonly value: string;
  readonly quality: number;
  readonly version: string | undefined;
}

function parseOffers(header: string): Offer[] {
  return header
    .toLowerCase()
    .split(",")
    .map((item) => {
      const [value = "", ...parameters] = item.split(";").map((part) => part.replace(/[\s"]/g, ""));
      const parameter = (name: string): string | undefined =>
        parameters.find((part) => part.startsWith(`${name}=`))?.slice(name.length + 1);
      return { value, quality: Number(parameter("q") ?? 1) || 0, version: parameter("version") };
    });
}

/** The best offer for the most specific of `values` that is offered at all. */
function bestOffer(offers: readonly Offer[], ...values: string[]): Offer | undefined {
  const value = values.find((wanted) => offers.some((offer) => offer.value === wanted));
  return offers.filter((offer) => offer.value === value).sort((a, b) => b.quality - a.quality)[0];
}

/** A scraper sends the same header every time. */
function rememberingLast<T>(decide: (header: string) => T): (header?: string) => T {
  let last: { header: string; decision: T } | undefined;
  return (header = "") => {
    if (last?.header !== header) last = { header, decision: decide(header) };
    return last.decision;
  };
}

/** OpenMetrics only for a client that names it and likes it best; whatever else is asked, the text format. */
export const formatFor: (accept?: string) => Format = rememberingLast((accept) => {
  const offers = parseOffers(accept);
  const servable = offers.filter(({ version = "1.0.0" }) => version === "1.0.0" || version === "0.0.1");
  const openMetrics = bestOffer(servable, "application/openmetrics-text");
  const text = bestOffer(offers, "text/plain", "text/*", "*/*");
  if (!openMetrics || openMetrics.quality <= 0) return "prometheus";
  if (!text || openMetrics.quality !== text.quality)
    return openMetrics.quality > (text?.quality ?? 0) ? "openmetrics" : "prometheus";
  return text.value === "text/plain" && offers.indexOf(text) < offers.indexOf(openMetrics)
    ? "prometheus"
    : "openmetrics";
});

export const acceptsGzip: (acceptEncoding?: string) => boolean = rememberingLast((acceptEncoding) => {
  const offers = parseOffers(acceptEncoding);
  const gzip = bestOffer(offers, "gzip", "*")?.quality ?? 0;
  return gzip > 0 && gzip >= (bestOffer(offers, "identity")?.quality ?? 0);
});

/** How long collectors may take under a scraper's `X-Prometheus-Scrape-Timeout-Seconds`, leaving time to send the page. */
export function timeoutMsFor(header: string | string[] | undefined): number | undefined {
  const ms = Number(header) * 1000;
  return ms > 0 && Number.isFinite(ms) ? ms - Math.min(500, ms / 5) : undefined;
}
