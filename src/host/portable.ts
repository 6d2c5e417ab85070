import { SYSTEMS } from "../platform/portable/systems.js";
import { ConfigError } from "../support/errors.js";
import { Commands } from "./commands.js";
import type { Platform, PlatformOptions } from "./host.js";

/** Reads a host through node:os, systeminformation and the system's own commands. `system` is Node's name for it. */
export function portablePlatform(system: string, options: PlatformOptions): Platform {
  const describe = SYSTEMS[system];
  if (!describe) {
    throw new ConfigError(
      `${system} is not supported; the exporter runs on Linux, macOS, Windows, FreeBSD, OpenBSD and NetBSD`,
    );
  }
  const programs = options.filters.programs.patterns();
  if (programs.length > 0) options.log.warn({ programs }, "the portable platform has no programs collector");

  const commands = new Commands();
  return { ...describe(commands, options), close: () => commands.close() };
}
