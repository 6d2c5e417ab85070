import type * as Pino from "pino";
import type { Config } from "../config/config.js";
import { require } from "../support/require.js";
import { plainSink, type Sink } from "./log-sink.js";

/** The command's logger, which has told of the configuration's warnings. */
export function startLog(config: Config, sink?: Sink): Pino.Logger {
  const log = createLogger(config.log, sink);
  for (const cause of config.warnings) log.warn({ cause }, "check the configuration");
  return log;
}

/** Logs go to standard error, which leaves standard output to the page. */
export function createLogger(
  { level, format = process.stderr.isTTY ? "logfmt" : "json" }: Config["log"],
  sink: Sink = plainSink(),
): Pino.Logger {
  const pino = require("pino") as typeof Pino.pino;
  const write = (line: string): void => sink(format === "json" ? line : logfmt(line));
  return pino(
    {
      level,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    { write },
  );
}

function logfmt(json: string): string {
  const { time, level, msg, ...fields } = JSON.parse(json) as Record<string, unknown>;
  const pairs = Object.entries({ time, level, msg, ...fields }).map(([key, value]) => {
    const text = typeof value === "string" ? value : JSON.stringify(value);
    // JSON leaves alone the controls above ASCII, which a terminal would act on.
    const safe = JSON.stringify(text).replace(
      /[\u007f-\u009f\u2028\u2029]/g,
      (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`,
    );
    return `${key}=${/^[\w.:/@+[\]-]+$/.test(text) ? text : safe}`;
  });
  return `${pairs.join(" ")}\n`;
}
