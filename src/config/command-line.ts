import type { Layer } from "../options/place.js";
import { ConfigError } from "../support/errors.js";
import { type Config, resolveConfig } from "./config.js";
import { readEnvironment } from "./environment.js";
import { schema } from "./schema.js";
import { validated } from "./validate.js";
import { readYamlFile } from "./yaml-file.js";

/** The command's configuration: flags win over the environment, and that over the file. */
export function configFromCommandLine(
  flags: Layer,
  env: NodeJS.ProcessEnv,
  file: string | undefined,
  faults: string[],
): Config {
  const fromFile = file ? fileLayer(file, faults) : undefined;
  const fromEnvironment = readEnvironment(env, fromFile?.values, faults);
  return resolveConfig(fromFile ? [fromFile, fromEnvironment, flags] : [fromEnvironment, flags], faults);
}

function fileLayer(file: string, faults: string[]): Layer {
  try {
    const layer = readYamlFile(file);
    return { ...layer, values: validated(schema.schema, layer, faults) };
  } catch (error) {
    // Without the file, further checks would find faults that are none.
    throw error instanceof ConfigError ? new ConfigError(...faults, ...error.faults) : error;
  }
}
