import os from "node:os";
import type { mem } from "systeminformation/mem";
import type { Reader } from "../../host/pass.js";
import type { PortableHost } from "../../host/portable.js";
import { once } from "../../host/source.js";
import type { SwapDevice } from "../paging/reading.js";
import type { Memory } from "./reading.js";

type Answer = Awaited<ReturnType<typeof mem>>;

/** Memory and swap come from one call. */
const asked = once(
  ({ commands }: PortableHost): Reader<Answer> =>
    () =>
      commands.watch(async () => (await import("systeminformation/mem")).mem()),
);

export function memoryOn(host: PortableHost): Reader<Memory> {
  if (host.os === "windows") return windowsMemory;
  if (host.os === "openbsd" || host.os === "netbsd") return freeMemory;
  const toMemory = host.os === "linux" ? linuxMemory : unixMemory;
  return async (pass) => {
    const answer = await pass.read(asked(host));
    // Without its command it counts no cache, and so all of that as used.
    return answer && (answer.buffcache > 0 || answer.reclaimable > 0) ? toMemory(answer) : pass.read(freeMemory);
  };
}

/** One sum over all devices. No swap and no answer both come as zeros. */
export function swapOn(host: PortableHost): Reader<SwapDevice[]> | undefined {
  if (host.isBsd) return undefined;
  return async (pass) => {
    const answer = await pass.read(asked(host));
    if (!answer?.swaptotal) return [];
    // macOS tells hundredths of a megabyte.
    return [{ usedBytes: Math.round(answer.swapused), freeBytes: Math.round(answer.swapfree) }];
  };
}

/** Where the caches are unknown, so is what is used. */
const freeMemory: Reader<Memory> = async () => ({ total: os.totalmem(), free: os.freemem(), used: Number.NaN });

/** What Node calls free is Windows's available memory, which includes the standby cache. */
const windowsMemory: Reader<Memory> = async () => {
  const [total, free] = [os.totalmem(), os.freemem()];
  return { total, free, used: total - free };
};

/** For macOS and FreeBSD. systeminformation's own `used` is all that is not free, caches included. */
function unixMemory({ free, available }: Answer): Memory {
  // Its total on FreeBSD is hw.realmem, which includes memory that the kernel cannot use.
  const total = os.totalmem();
  const cached = Math.max(0, Math.min(available, total) - free);
  return { total, free, cached, used: total - free - cached };
}

function linuxMemory({ total, free, buffers, cached: pageCache, reclaimable, available }: Answer): Memory {
  const cached = Math.min(pageCache + reclaimable, Math.max(0, total - free - buffers));
  return { total, free, buffers, cached, available, used: Math.max(0, total - free - buffers - cached) };
}
