import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    // Limits for a hung test on a busy machine. No test asserts how fast something is.
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
