import { formatAddress } from "../config/address.js";
import type { Config } from "../config/config.js";
import { Exporter } from "../exporter/exporter.js";
import { buildApp } from "../server/app.js";
import { listen } from "../server/listen.js";
import { within } from "../support/time.js";
import { VERSION } from "../support/version.js";
import { nextSignal } from "./exit.js";
import { createLogger } from "./logger.js";

/** How long scrapes in flight get to finish once a signal has come. */
const GRACE_MS = 300;

export async function serve(config: Config): Promise<void> {
  const stopped = nextSignal();
  const log = createLogger(config.log);
  const exporter = await Exporter.open(config, log, (opened) => opened.listHttpMetrics());
  try {
    const app = await buildApp(exporter, log);
    const listeners = await listen(config.web.listen_address, app.routing, config.scrape.timeout);
    for (const { host, port } of listeners.addresses) {
      const url = `http://${formatAddress({ host: host || "0.0.0.0", port })}${config.web.telemetry_path}`;
      log.info({ url, version: VERSION }, "listening");
    }
    log.debug({ signal: await stopped }, "stopping");
    await within(GRACE_MS, listeners.close());
  } finally {
    exporter.close();
  }
}
