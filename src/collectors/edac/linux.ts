// https://www.kernel.org/doc/Documentation/ABI/testing/sysfs-devices-edac
import { numbered } from "../../host/device-files.js";
import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { quickThings } from "../../host/things.js";

export interface Errors {
  readonly corrected: number | undefined;
  readonly uncorrected: number | undefined;
}

export interface Controller extends Errors {
  readonly number: string;
  readonly folder: string;
  /** The driver's name for it. */
  readonly name: string | undefined;
}

export interface Channel extends Errors {
  readonly number: string;
  readonly dimmLabel: string | undefined;
}

export interface Row extends Errors {
  readonly controller: string;
  /** Nothing for the errors that the controller could not place. */
  readonly number: string | undefined;
  readonly channels: readonly Channel[];
}

/** These are counts in the kernel's memory, so reading them asks nothing of the controller. */
async function readErrors(files: HostFiles, prefix: string, suffix = "count"): Promise<Errors> {
  return {
    corrected: await files.integer(`${prefix}ce_${suffix}`),
    uncorrected: await files.integer(`${prefix}ue_${suffix}`),
  };
}

export function controllersReader(files: HostFiles, all: string): Reader<Controller[]> {
  return quickThings(files, all, /^mc\d+$/, async (folder, entry) => ({
    number: entry.slice("mc".length),
    folder,
    name: (await files.line(`${folder}/mc_name`))?.trim(),
    ...(await readErrors(files, `${folder}/`)),
  }));
}

/** Chip-select rows, which only kernels with EDAC_LEGACY_SYSFS show. */
export function rowsReader(files: HostFiles, controllers: Reader<Controller[]>): Reader<Row[]> {
  async function readChannels(row: string): Promise<Channel[]> {
    const channels: Channel[] = [];
    for (const number of numbered(await files.list(row), "ch", "_ce_count")) {
      const prefix = `${row}/ch${number}_`;
      channels.push({
        number,
        dimmLabel: await files.line(`${prefix}dimm_label`),
        ...(await readErrors(files, prefix)),
      });
    }
    return channels;
  }

  return async (pass) => {
    const rows: Row[] = [];
    for (const { number: controller, folder } of (await pass.read(controllers)) ?? []) {
      const unplaced = await readErrors(files, `${folder}/`, "noinfo_count");
      rows.push({ controller, number: undefined, channels: [], ...unplaced });
      for (const number of numbered(await files.list(folder), "csrow")) {
        const row = `${folder}/csrow${number}`;
        rows.push({ controller, number, channels: await readChannels(row), ...(await readErrors(files, `${row}/`)) });
      }
    }
    return rows;
  };
}
