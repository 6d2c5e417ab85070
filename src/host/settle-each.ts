import { LATE, within } from "../support/time.js";
import { halfOf } from "./pass.js";

const LANES = 8;
/** Things that finish fewer than `LANES` within this time are slow, or stuck. */
const CHECK_MS = 50;

/**
 * `Promise.allSettled` of each thing's work. Their calls take turns on one thread anyway, and hundreds that wait for it
 * outlive V8's young heap, which costs more than the calls do. So only a few are under way for as long as they keep
 * answering. When they do not, or half of the time is gone, all the others start: none waits for one that is stuck.
 */
export async function settleEach<T>(
  things: readonly string[],
  deadline: number,
  work: (thing: string) => Promise<T>,
): Promise<PromiseSettledResult<T>[]> {
  if (things.length <= LANES) return Promise.allSettled(things.map(work));

  const results: PromiseSettledResult<T>[] = [];
  let started = 0;
  const lane = async (): Promise<void> => {
    while (started < things.length) {
      const at = started++;
      try {
        results[at] = { status: "fulfilled", value: await work(things[at] as string) };
      } catch (reason) {
        results[at] = { status: "rejected", reason };
      }
    }
  };

  const half = halfOf({ deadline }).deadline;
  const first = Promise.all(Array.from({ length: LANES }, lane));
  for (let before = 0; started - before >= LANES && performance.now() + CHECK_MS < half; ) {
    before = started;
    if ((await within(CHECK_MS, first)) !== LATE) break;
  }
  const others = Array.from({ length: things.length - started }, lane);
  await Promise.all([first, ...others]);
  return results;
}
