import { signedOf } from "../../host/device-files.js";
import type { Source } from "../../host/source.js";
import type { Declared } from "../../metrics/collector.js";
import { keyed } from "../../metrics/keyed.js";
import { over } from "../../metrics/node.js";
import type { Supply } from "./linux.js";

/** Files by how many of their units make one. A file whose metric has another name is `file:name`. */
const NUMBERS: readonly (readonly [perUnit: number, files: string])[] = [
  [
    1,
    `authentic calibrate capacity capacity_alert_max capacity_alert_min cycle_count:cyclecount online present
     time_to_empty_now:time_to_empty_seconds time_to_full_now:time_to_full_seconds`,
  ],
  [
    10,
    `temp:temp_celsius temp_alert_max:temp_alert_max_celsius temp_alert_min:temp_alert_min_celsius
     temp_ambient:temp_ambient_celsius temp_ambient_max:temp_ambient_max_celsius
     temp_ambient_min:temp_ambient_min_celsius temp_max:temp_max_celsius temp_min:temp_min_celsius`,
  ],
  [
    1e6,
    `charge_control_limit charge_control_limit_max charge_counter charge_empty charge_empty_design charge_full
     charge_full_design charge_now:charge_ampere charge_term_current constant_charge_current
     constant_charge_current_max constant_charge_voltage constant_charge_voltage_max current_boot current_max
     current_now:current_ampere energy_empty energy_empty_design energy_full energy_full_design
     energy_now:energy_watthour input_current_limit power_now:power_watt precharge_current voltage_boot voltage_max
     voltage_max_design voltage_min voltage_min_design voltage_now:voltage_volt voltage_ocv`,
  ],
];

const METRICS = new Map(
  NUMBERS.flatMap(([perUnit, files]) =>
    files.split(/\s+/).map((word) => {
      const [file = "", name = file] = word.split(":");
      return [file, { name, perUnit }] as const;
    }),
  ),
);

const LABELS: readonly string[] =
  "capacity_level charge_type health manufacturer model_name scope serial_number status technology type usb_type".split(
    " ",
  );

export const NODE_FILES: readonly string[] = [...METRICS.keys(), ...LABELS];

export const nodeMetrics = (supplies: Source<readonly Supply[]>): Declared[] => [
  over<readonly Supply[], readonly string[]>(supplies, ["power_supply", ...LABELS])(
    "node_power_supply_info",
    "What a battery or power supply is, and what it is doing.",
    (all, point) => {
      for (const { name, texts } of all) point(1, name, ...LABELS.map((label) => texts.get(label) || undefined));
    },
  ),
  keyed({
    from: supplies,
    instrument: "gauge",
    attributes: ["power_supply"],
    describe: (_, file) => ({
      name: `node_power_supply_${METRICS.get(file)?.name}`,
      help: `The file ${file} of a battery or power supply, without the prefix of its unit.`,
    }),
    observe(all, line) {
      for (const { name, texts } of all) {
        for (const [file, text] of texts) {
          const metric = METRICS.get(file);
          if (metric) line("", file, signedOf(text) / metric.perUnit, name);
        }
      }
    },
  }),
];
