/** A wrong call or configuration. Each fault is one line that names its place and what to write instead. */
export class ConfigError extends Error {
  readonly code = "ERR_SYSTEM_EXPORTER_CONFIG";
  readonly faults: readonly string[];

  constructor(...faults: string[]) {
    super(faults.join("\n"));
    this.name = "ConfigError";
    this.faults = faults;
  }
}

/** A source that could not be read. Its code becomes the `error_type` label, so codes form a small fixed set. */
export class ReadError extends Error {
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.name = "ReadError";
    this.code = code;
  }
}

/** The kind of a failure: its code if it has one (`EACCES`, `timeout`), else its class. */
export function errorType(error: unknown): string {
  if (!(error instanceof Error)) return "_OTHER";
  return "code" in error && typeof error.code === "string" && error.code !== "" ? error.code : error.name;
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
