import { expect, test } from "vitest";
import { cLibrary } from "../../src/host/system-calls.js";
import { needs } from "../support/programs.js";

test("a system call gives its result, fills a buffer, and fails with the name of its errno", (context) => {
  needs(context, "linux");
  const { bind } = cLibrary();
  expect(bind("int getpid()")()).toBe(process.pid);

  const path = Buffer.alloc(4096);
  const readlink = bind("long readlink(void *path, void *target, size_t size)");
  const length = readlink(Buffer.from("/proc/self/exe\0"), path, path.length);
  expect(path.toString("utf8", 0, length)).toBe(process.execPath);

  expect(() => bind("int close(int descriptor)")(-1)).toThrow(
    expect.objectContaining({ code: "EBADF", message: "close failed with EBADF" }),
  );
});
