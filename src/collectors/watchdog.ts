// https://www.kernel.org/doc/Documentation/ABI/testing/sysfs-class-watchdog
import type { HostFiles } from "../host/files.js";
import type { Reader } from "../host/pass.js";
import { parseInteger, parseLine } from "../host/scanner.js";
import { source } from "../host/source.js";
import { collector } from "../metrics/collector.js";
import { each, over } from "../metrics/node.js";

/** File, metric and meaning. */
const NUMBERS = [
  ["bootstatus", "bootstatus", "The WDIOF_* bits that tell why the host last restarted."],
  ["fw_version", "fw_version", "Version of the watchdog's firmware."],
  ["nowayout", "nowayout", "1 if the watchdog cannot be stopped once it runs, else 0."],
  ["timeleft", "timeleft_seconds", "Time until the watchdog restarts the host, unless it is fed."],
  ["timeout", "timeout_seconds", "Time that the watchdog waits to be fed."],
  ["pretimeout", "pretimeout_seconds", "How long before the restart the watchdog gives warning."],
  ["access_cs0", "access_cs0", "1 if an ASPEED controller has booted from its second flash chip."],
] as const;
const TEXTS = ["options", "identity", "state", "status", "pretimeout_governor"];

interface Watchdog {
  name: string;
  numbers: number[];
  texts: (string | undefined)[];
}

/** Some of these files take the driver's lock and ask the device, which may be a BMC. */
function watchdogsReader(files: HostFiles): Reader<Watchdog[]> {
  const folder = files.sys("class/watchdog");
  return async (pass, fail) => {
    const names = files.exists(folder) ? await files.list(folder) : undefined;
    if (!names?.length) return names && [];
    const devices = names.map((name) => `${folder}/${name}`);
    const { answers, failures } = await files.eachOffLoop(pass, devices, async (slow, device): Promise<Watchdog> => {
      const readAll = (names: readonly string[]): Promise<(Buffer | string)[]> =>
        slow.readAll(
          names.map((name) => `${device}/${name}`),
          "line",
        );
      const [numbers, texts] = [await readAll(NUMBERS.map(([file]) => file)), await readAll(TEXTS)];
      return {
        name: device.slice(folder.length + 1),
        numbers: numbers.map((bytes) => (typeof bytes === "string" ? Number.NaN : parseInteger(bytes))),
        texts: texts.map((bytes) => (typeof bytes === "string" ? undefined : parseLine(bytes).trim())),
      };
    });
    for (const { error } of failures) fail(error);
    return answers;
  };
}

const watchdogs = source({ linux: ({ files }) => watchdogsReader(files) });
const metric = each(watchdogs, "name", ({ name }) => name);

export const watchdog = collector({
  name: "watchdog",
  description: "Watchdog timers.",
  needs: "a reading",
  node: [
    ...NUMBERS.map(([, name, help], at) => metric(`node_watchdog_${name}`, help, ({ numbers }) => numbers[at])),
    over(watchdogs, ["name", ...TEXTS])("node_watchdog_info", "The watchdog's make and state.", (all, point) => {
      for (const { name, texts } of all) point(1, name, ...texts);
    }),
  ],
});
