// systeminformation's osInfo is not used: it starts many commands, one of them blocking, and looks up the FQDN.
import os from "node:os";
import { LATE, within } from "../support/time.js";
import type { Commands } from "./commands.js";
import type { HostIdentity } from "./host.js";

const PATIENCE_MS = 5000;

/** Node knows only the version of the Darwin kernel, which is not that of macOS. */
export async function identifyMacos(commands: Commands): Promise<HostIdentity> {
  const text = await within(
    PATIENCE_MS,
    commands.run("sw_vers").catch(() => ""),
  );
  const [product, version, build] = ["ProductName", "ProductVersion", "BuildVersion"].map((key) =>
    text === LATE ? undefined : new RegExp(`^${key}:[ \\t]*(.+)$`, "m").exec(text)?.[1],
  );
  const description = product && version && build ? `${product} ${version} (${build})` : `Darwin ${os.release()}`;
  return { name: os.hostname(), version, description, systemName: product, build };
}

export async function identifyWindows(): Promise<HostIdentity> {
  const version = os.release();
  return {
    name: os.hostname(),
    version,
    description: os.version(),
    systemName: "Windows",
    build: version.split(".")[2],
  };
}

export async function identifyBsd(): Promise<HostIdentity> {
  return {
    name: os.hostname(),
    version: os.release(),
    description: `${os.type()} ${os.release()}`,
    systemName: os.type(),
  };
}
