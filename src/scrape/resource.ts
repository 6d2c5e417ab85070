// https://opentelemetry.io/docs/specs/semconv/resource/
import type { Host } from "../host/source.js";
import type { Attributes } from "../support/attributes.js";
import { NAME, VERSION } from "../support/version.js";

/** Where the conventions spell an architecture otherwise than Node does. */
const ARCHITECTURES: Readonly<Record<string, string>> = { x64: "amd64", ia32: "x86", arm: "arm32", ppc: "ppc32" };

export async function detectResource(machine: Host): Promise<Attributes> {
  const host = await machine.identify();
  return {
    "service.name": NAME,
    "service.version": VERSION,
    "host.name": host.name,
    "host.arch": ARCHITECTURES[process.arch] ?? process.arch,
    "os.type": machine.os,
    "os.version": host.version,
    "os.description": host.description,
  };
}
