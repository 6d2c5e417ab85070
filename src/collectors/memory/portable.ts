import os from "node:os";
import type { mem } from "systeminformation/mem";
import type { Reader } from "../../host/pass.js";
import type { PortableHost } from "../../host/portable.js";
import { sysctlOf } from "../../host/portable-sysctl.js";
import { once } from "../../host/source.js";
import { macosMemory } from "./portable-macos.js";
import type { Memory } from "./reading.js";

type Answer = Awaited<ReturnType<typeof mem>>;

export const memoryAndSwap = once(
  ({ commands }: PortableHost): Reader<Answer> =>
    () =>
      commands.watch(async () => (await import("systeminformation/mem")).mem()),
);

export function memoryOn(host: PortableHost): Reader<Memory> {
  if (host.os === "windows") return windowsMemory;
  if (host.os === "openbsd" || host.os === "netbsd") return freeMemory;
  if (host.os === "darwin")
    return async (pass) => macosMemory((await pass.read(sysctlOf(host))) ?? {}, os.totalmem()) ?? pass.read(freeMemory);
  const toMemory = host.os === "linux" ? linuxMemory : freeBsdMemory;
  return async (pass) => {
    const answer = await pass.read(memoryAndSwap(host));
    // Without its command it counts no cache, and so all of that as used.
    return answer && (answer.buffcache > 0 || answer.reclaimable > 0) ? toMemory(answer) : pass.read(freeMemory);
  };
}

/** Where the caches are unknown, so is what is used. */
const freeMemory: Reader<Memory> = async () => ({ total: os.totalmem(), free: os.freemem(), used: Number.NaN });

/** What Node calls free is Windows's available memory, which includes the standby cache. */
const windowsMemory: Reader<Memory> = async () => {
  const [total, free] = [os.totalmem(), os.freemem()];
  return { total, free, used: total - free };
};

/** systeminformation's own `used` is all that is not free, caches included. */
function freeBsdMemory({ free, available }: Answer): Memory {
  // Its total is hw.realmem, which includes memory that the kernel cannot use.
  const total = os.totalmem();
  const cached = Math.max(0, Math.min(available, total) - free);
  return { total, free, cached, used: total - free - cached };
}

function linuxMemory({ total, free, buffers, cached: pageCache, reclaimable, available }: Answer): Memory {
  const cached = Math.min(pageCache + reclaimable, Math.max(0, total - free - buffers));
  return { total, free, buffers, cached, available, used: Math.max(0, total - free - buffers - cached) };
}
