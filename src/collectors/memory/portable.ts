import os from "node:os";
import type { mem } from "systeminformation/mem";
import type { Commands } from "../../host/commands.js";
import type { Reader } from "../../host/pass.js";
import type { Memory, SwapDevice } from "../../platform/readings.js";

type Answer = Awaited<ReturnType<typeof mem>>;

/** Memory and swap come from one call. */
export function memoryReaders(
  commands: Commands,
  toMemory: (answer: Answer) => Memory,
): { memory: Reader<Memory>; swap: Reader<SwapDevice[]> } {
  const ask = memReader(commands);
  return {
    memory: async (pass) => {
      const answer = await pass.read(ask);
      // Without its command it counts no cache, and so all of that as used.
      return answer && (answer.buffcache > 0 || answer.reclaimable > 0) ? toMemory(answer) : pass.read(freeMemory);
    },
    swap: swapReader(commands, ask),
  };
}

/** One sum over all devices. No swap and no answer both come as zeros. */
export function swapReader(commands: Commands, ask = memReader(commands)): Reader<SwapDevice[]> {
  return async (pass) => {
    const answer = await pass.read(ask);
    if (!answer?.swaptotal) return [];
    // macOS tells hundredths of a megabyte.
    return [{ usedBytes: Math.round(answer.swapused), freeBytes: Math.round(answer.swapfree) }];
  };
}

function memReader(commands: Commands): Reader<Answer> {
  return () => commands.watch(async () => (await import("systeminformation/mem")).mem());
}

/** Where the caches are unknown, so is what is used. */
export const freeMemory: Reader<Memory> = async () => ({ total: os.totalmem(), free: os.freemem(), used: Number.NaN });

/** What Node calls free is Windows's available memory, which includes the standby cache. */
export const windowsMemory: Reader<Memory> = async () => {
  const [total, free] = [os.totalmem(), os.freemem()];
  return { total, free, used: total - free };
};

/** For macOS and FreeBSD. systeminformation's own `used` is all that is not free, caches included. */
export function unixMemory({ free, available }: Answer): Memory {
  // Its total on FreeBSD is hw.realmem, which includes memory that the kernel cannot use.
  const total = os.totalmem();
  const cached = Math.max(0, Math.min(available, total) - free);
  return { total, free, cached, used: total - free - cached };
}

export function linuxMemory({ total, free, buffers, cached: pageCache, reclaimable, available }: Answer): Memory {
  const cached = Math.min(pageCache + reclaimable, Math.max(0, total - free - buffers));
  return { total, free, buffers, cached, available, used: Math.max(0, total - free - buffers - cached) };
}
