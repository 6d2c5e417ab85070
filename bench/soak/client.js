import { Agent, get } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";

/** Gives the function that asks for `url`, over one connection that is kept. An error's code stands for the status. */
export function connection(url) {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  return () =>
    new Promise((resolve) => {
      const startedAt = performance.now();
      const finish = (status, body) => resolve({ status, body, ms: performance.now() - startedAt });
      const fail = (error) => finish(error.code, "");
      get(url, { agent }, (response) => {
        const chunks = [];
        response.on("data", (chunk) => chunks.push(chunk)).on("error", fail);
        response.on("end", () => finish(response.statusCode, Buffer.concat(chunks).toString()));
      }).on("error", fail);
    });
}

/** Asks /-/healthy over and over until `work` is done, and gives the answers. */
export async function probeDuring(url, work) {
  const ask = connection(new URL("/-/healthy", url));
  let isDone = false;
  const done = work.finally(() => {
    isDone = true;
  });
  const answers = [];
  while (!isDone) {
    answers.push(await ask());
    await sleep(20);
  }
  await done;
  return answers;
}
