import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { settleEach } from "../../src/host/settle-each.js";

const things = Array.from({ length: 200 }, (_, at) => String(at));
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

test("gives what Promise.allSettled gives, with few things under way while they answer", async () => {
  let [underWay, most] = [0, 0];
  const work = async (thing) => {
    most = Math.max(most, ++underWay);
    await sleep(thing % 7);
    underWay--;
    if (thing % 3 === 0) throw new Error(thing);
    return thing;
  };
  const settled = settleEach(things, performance.now() + 10_000, work);
  await vi.runAllTimersAsync();
  expect(most).toBeLessThan(10);

  const expected = Promise.allSettled(things.map(work));
  await vi.runAllTimersAsync();
  expect(await settled).toEqual(await expected);
});

test.each([
  { how: "are stuck", takesMs: 60_000, deadlineMs: 10_000, byMs: 200 },
  { how: "are stuck, and there is little time", takesMs: 60_000, deadlineMs: 60, byMs: 30 },
  { how: "answer, but too slowly for the deadline", takesMs: 40, deadlineMs: 600, byMs: 300 },
])("each thing is asked once, in good time, when those before it $how", async ({ takesMs, deadlineMs, byMs }) => {
  const asked = [];
  const settled = settleEach(things, performance.now() + deadlineMs, (thing) => {
    asked.push(thing);
    return sleep(takesMs);
  });
  await vi.advanceTimersByTimeAsync(byMs);
  expect(asked).toEqual(things);
  await vi.runAllTimersAsync();
  expect(await settled).toHaveLength(things.length);
});
