// https://www.kernel.org/doc/Documentation/ABI/testing/sysfs-class-thermal
import { distinctNames, numbered, readDevices, readLines, signedOf } from "../../host/device-files.js";
import type { HostFiles } from "../../host/files.js";
import { type Fail, type Reader, reportTo } from "../../host/pass.js";

interface Device {
  readonly folder: string;
  readonly number: string;
  readonly type: string;
  /** Unlike the number, the same after a reboot. */
  readonly id: string;
}

export interface Zone extends Device {
  readonly celsius: number;
  /** Where the kernel acts, by the kind of trip: `critical`, `hot`, `passive`, `active`. */
  readonly trips: readonly { readonly kind: string; readonly celsius: number }[];
}

export interface CoolingDevice extends Device {
  /** -1 where the driver is idle. */
  readonly state: number;
  readonly maxState: number;
}

async function listDevices(files: HostFiles, prefix: string, fail: Fail): Promise<Device[]> {
  const all = files.sys("class/thermal");
  const devices: Device[] = [];
  const distinct = distinctNames();
  for (const number of numbered(await files.list(all), prefix)) {
    const folder = `${all}/${prefix}${number}`;
    const type = (await files.line(`${folder}/type`).catch(reportTo(fail)))?.trim();
    if (type) devices.push({ folder, number, type, id: distinct(`thermal_${type}`) });
  }
  return devices;
}

export function zonesReader(files: HostFiles): Reader<Zone[]> {
  return async (pass, fail) => {
    const zones = await listDevices(files, "thermal_zone", fail);
    return readDevices({ files, pass, fail }, zones, async (slow, zone) => {
      const points = numbered(await files.list(zone.folder), "trip_point_", "_type");
      const names = ["temp", ...points.flatMap((point) => [`trip_point_${point}_type`, `trip_point_${point}_temp`])];
      const [temp, ...rest] = await readLines(slow, zone.folder, names);
      const trips = points.map((_, at) => ({ kind: rest[2 * at] ?? "", celsius: signedOf(rest[2 * at + 1]) / 1000 }));
      return { ...zone, celsius: signedOf(temp) / 1000, trips };
    });
  };
}

export function coolingDevicesReader(files: HostFiles): Reader<CoolingDevice[]> {
  return async (pass, fail) =>
    readDevices({ files, pass, fail }, await listDevices(files, "cooling_device", fail), async (slow, device) => {
      const [state, maxState] = await readLines(slow, device.folder, ["cur_state", "max_state"]);
      return { ...device, state: signedOf(state), maxState: signedOf(maxState) };
    });
}
