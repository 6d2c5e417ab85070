// The kernel lists these files in drivers/firmware/dmi-id.c.
import { type HostFiles, isOutOfReach } from "../host/files.js";
import type { Reader } from "../host/pass.js";
import { source } from "../host/source.js";
import { collector } from "../metrics/collector.js";
import { over } from "../metrics/node.js";
import { ClosedSource, errorType } from "../support/errors.js";

const LABELS = `bios_date bios_release bios_vendor bios_version board_asset_tag board_name board_serial board_vendor
  board_version chassis_asset_tag chassis_serial chassis_vendor chassis_version product_family product_name
  product_serial product_sku product_uuid product_version system_vendor`.split(/\s+/);

/** One text for each of `LABELS`. The kernel copies them from the firmware at boot, so they are read once. */
function firmwareReader(files: HostFiles): Reader<(string | undefined)[]> {
  let texts: (string | undefined)[] | undefined;
  let closed: ClosedSource | undefined;

  async function read(label: string): Promise<string | undefined> {
    const path = files.sys(`class/dmi/id/${label === "system_vendor" ? "sys_vendor" : label}`);
    try {
      return (await files.line(path))?.trim() || undefined;
    } catch (error) {
      if (!isOutOfReach(error)) throw error;
      const remedy = "node_dmi_info has the serial numbers and the UUID only with CAP_DAC_READ_SEARCH";
      closed ??= new ClosedSource(errorType(error), `only root may read ${path}`, remedy);
      return undefined;
    }
  }

  return async (_, fail) => {
    texts ??= await Promise.all(LABELS.map(read));
    if (closed) fail(closed);
    return texts.some(Boolean) ? texts : undefined;
  };
}

const firmware = source({ linux: ({ files }) => firmwareReader(files) });

export const dmi = collector({
  name: "dmi",
  description: "Make and model of the machine, from its firmware.",
  needs: "a reading",
  node: [
    over(firmware, LABELS)("node_dmi_info", "What the firmware says of the machine.", (texts, point) =>
      point(1, ...texts),
    ),
  ],
});
