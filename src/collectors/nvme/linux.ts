// drivers/nvme/host/sysfs.c of the kernel. All but `nuse` is served from memory.
import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { namesIn, quickThings, readFigures, slowThings } from "../../host/things.js";

type Text = string | undefined;

export interface Namespace {
  readonly name: string;
  /** The number that ends its name. */
  readonly id: string;
  readonly anaState: Text;
  readonly sizeBytes: number;
  readonly blockBytes: number | undefined;
}

export interface Controller {
  readonly name: string;
  readonly state: Text;
  /** Firmware revision, model, serial number and controller id. */
  readonly identity: readonly Text[];
  readonly namespaces: readonly Namespace[];
}

export interface Usage {
  readonly controller: string;
  readonly id: string;
  readonly bytes: number;
}

export interface Subsystem {
  readonly name: string;
  /** NQN, model, serial number and I/O policy. */
  readonly identity: readonly Text[];
  readonly devices: readonly string[];
  readonly paths: readonly { readonly controller: string; readonly transport: Text; readonly state: Text }[];
}

const CONTROLLER = /^nvme\d+$/;
/** Under native multipath a controller's way to a namespace is `nvme0c1n1`, and the subsystem has the block device. */
const NAMESPACE = /^nvme\d+(?:c\d+)?n\d+$/;
/** The unit of a block device's `size`, whatever its block size. */
const SECTOR_BYTES = 512;

async function textsIn(files: HostFiles, folder: string, ...names: string[]): Promise<Text[]> {
  const texts: Text[] = [];
  for (const name of names) texts.push((await files.line(`${folder}/${name}`))?.trim());
  return texts;
}

async function readNamespace(files: HostFiles, folder: string, name: string): Promise<Namespace> {
  return {
    name,
    id: name.slice(name.lastIndexOf("n") + 1),
    anaState: (await files.line(`${folder}/${name}/ana_state`)) ?? "unknown",
    sizeBytes: Number(await files.integer(`${folder}/${name}/size`)) * SECTOR_BYTES,
    blockBytes: await files.integer(`${folder}/${name}/queue/logical_block_size`),
  };
}

export function controllersReader(files: HostFiles, all: string): Reader<Controller[]> {
  return quickThings(files, all, CONTROLLER, async (folder, name) => {
    const [state, ...identity] = await textsIn(files, folder, "state", "firmware_rev", "model", "serial", "cntlid");
    const namespaces: Namespace[] = [];
    for (const one of (await namesIn(files, folder, NAMESPACE)) ?? [])
      namespaces.push(await readNamespace(files, folder, one));
    return { name, state, identity, namespaces };
  });
}

/** Reading `nuse`, which is there since Linux 6.8, sends the controller a command. Only a live one would answer. */
export function usageReader(files: HostFiles, all: string, controllers: Reader<Controller[]>): Reader<Usage[]> {
  return async (pass, fail) => {
    const live = new Map(
      (await pass.read(controllers))?.flatMap((one) => (one.state === "live" ? [[one.name, one]] : [])),
    );
    const usage = slowThings(files, all, { test: (name) => live.has(name) }, async (slow, path, controller) => {
      const used: Usage[] = [];
      for (const { name, id, blockBytes } of live.get(controller)?.namespaces ?? []) {
        const blocks = (await readFigures(slow, `${path}/${name}`, ["nuse"])).get("nuse");
        used.push({ controller, id, bytes: Number(blocks) * Number(blockBytes) });
      }
      return used;
    });
    return (await usage(pass, fail))?.flat();
  };
}

export function subsystemsReader(files: HostFiles, all: string): Reader<Subsystem[]> {
  return quickThings(files, all, /^nvme-subsys\d+$/, async (folder, name) => {
    const paths: Subsystem["paths"][number][] = [];
    for (const controller of (await namesIn(files, folder, CONTROLLER)) ?? []) {
      const [transport, state = ""] = await textsIn(files, `${folder}/${controller}`, "transport", "state");
      paths.push({ controller, transport, state: /^[a-z][\w ()]+$/.test(state) ? state : undefined });
    }
    return {
      name,
      identity: await textsIn(files, folder, "subsysnqn", "model", "serial", "iopolicy"),
      devices: (await namesIn(files, folder, NAMESPACE)) ?? [],
      paths,
    };
  });
}
