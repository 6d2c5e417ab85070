// https://docs.kernel.org/hwmon/sysfs-interface.html
import { readDevices, readLines, signedOf } from "../../host/device-files.js";
import type { HostFiles, SlowFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { type Chip, classOf } from "./chips.js";

export interface Sensor {
  /** `temp`, `fan`, `in`. */
  readonly type: string;
  /** The type and its number: `temp1`. */
  readonly name: string;
  /** "" if the sensor has one that cannot be read. */
  label: string | undefined;
  /** By the rest of each file's name (`input`, `crit_alarm`), in the kernel's units. NaN where a file gave no number. */
  readonly values: Map<string, number>;
}

export interface ChipReading extends Chip {
  readonly sensors: readonly Sensor[];
}

/** Each file can cost a transaction on a slow bus, so only what will be served is read. */
export interface Wanted {
  chip(chip: Chip): boolean;
  sensor(chip: Chip, sensor: string): boolean;
  item(type: string, item: string): boolean;
}

const SENSOR_FILE =
  /^(in|cpu|fan|pwm|temp|curr|power|energy|humidity|intrusion|freq|vrm|beep_enable|update_interval)(?:(\d{1,9})(?:_(.+))?)?$/;

export function sensorsReader(files: HostFiles, chips: Reader<Chip[]>, wanted: Wanted): Reader<ChipReading[]> {
  async function readFolder(slow: SlowFiles, chip: Chip, folder: string, sensors: Map<string, Sensor>): Promise<void> {
    const listed = ((await files.list(folder)) ?? []).flatMap((file) => {
      const [, type, number = "0", item = ""] = SENSOR_FILE.exec(file) ?? [];
      // Every device has a folder `power`.
      if (!type || file === "power" || !wanted.item(type, item)) return [];
      const name = type + Number(number);
      return wanted.sensor(chip, name) ? [{ file, type, name, item }] : [];
    });
    const names = listed.map(({ file }) => file);
    const texts = await readLines(slow, folder, names);
    listed.forEach(({ type, name, item }, at) => {
      const sensor = sensors.get(name) ?? { type, name, label: undefined, values: new Map() };
      sensors.set(name, sensor);
      if (item === "label") sensor.label = texts[at] ?? "";
      else sensor.values.set(item, signedOf(texts[at]));
    });
  }

  return async (pass, fail) => {
    const listed = (await pass.read(chips))?.filter(wanted.chip);
    for (const error of pass.faultsOf(chips)) fail(error);
    if (!listed) return undefined;
    return readDevices({ files, pass, fail }, listed, async (slow, chip) => {
      const sensors = new Map<string, Sensor>();
      await readFolder(slow, chip, chip.folder, sensors);
      // A battery's own `temp` is in tenths of a degree, and no sensor of this interface.
      if (chip.device && classOf(chip.device) !== "power_supply") await readFolder(slow, chip, chip.device, sensors);
      return { ...chip, sensors: [...sensors.values()] };
    });
  };
}
