import { delimiter } from "node:path";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

/** Where the scripts in .ci put programs. They come before the machine's own. */
const TOOLS = fileURLToPath(new URL(".tools/bin", import.meta.url));
const SLOW = "test/**/*.slow.test.ts";

export default defineConfig({
  test: {
    env: { PATH: `${TOOLS}${delimiter}${process.env.PATH}` },
    // More than two cores can run at once, since many tests wait for a timeout.
    maxWorkers: 4,
    // Limits for a hung test on a busy machine. No test asserts how fast something is.
    testTimeout: 60_000,
    hookTimeout: 60_000,
    projects: [
      { extends: true, test: { name: "quick", isolate: false, include: ["test/**/*.test.ts"], exclude: [SLOW] } },
      { extends: true, test: { name: "slow", include: [SLOW] } },
    ],
  },
});
