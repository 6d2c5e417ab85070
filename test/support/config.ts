import { join } from "node:path";
import { COMMAND_FLAGS } from "../../src/cli/commands.js";
import { configFromCommandLine } from "../../src/config/command-line.js";
import { parseFlags } from "../../src/config/flags.js";
import { tempFolder } from "./hosts.js";

export const configFile = (content: string | Buffer) => join(tempFolder({ "c.yaml": content }), "c.yaml");

/** The configuration that the command would have. */
export function load(content?: string | Buffer, args: string[] = [], env: Record<string, string> = {}) {
  const faults: string[] = [];
  const { layer } = parseFlags(args, COMMAND_FLAGS, faults);
  return configFromCommandLine(layer, env, content === undefined ? undefined : configFile(content), faults);
}

/** The faults of a configuration, with the file named by its base name. */
export function faultsOf(...given: Parameters<typeof load>): string[] {
  try {
    load(...given);
    return [];
  } catch (error) {
    if (!(error instanceof Error && "faults" in error)) throw error;
    return (error.faults as string[]).map((fault) => fault.replace(/^\S*\/c\.yaml/, "c.yaml"));
  }
}
