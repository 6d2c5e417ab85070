import type { Socket } from "node:net";
import { getSystemErrorMap } from "node:util";
import { require } from "../../support/require.js";
import { type Answer, spaceOf } from "./space.js";

/**
 * Asks about each path on standard input at once, so that a dead mount hides no other, and answers "INDEX TEXT".
 * Paths come with unusual bytes as octal escapes: they stay data, and need not be UTF-8. `%S` is the fragment size.
 */
const SCRIPT = `
while read -r index path; do
  {
    case $path in *\\\\*) path=$(printf '%bx' "$path"); path=\${path%x};; esac
    answer=$(stat -f -c '%S %b %f %a %c %d' -- "$path" 2>&1)
    printf '%s %s\\n' "$index" "\${answer##*: }"
  } &
done
wait`;

/** The C library's wording where it is not libuv's. */
const ERRORS: Readonly<Record<string, string>> = {
  "transport endpoint is not connected": "ENOTCONN",
  "stale file handle": "ESTALE",
  "input/output error": "EIO",
  "host is down": "EHOSTDOWN",
};

export interface StatChild {
  /** One for each path. The answer of a dead mount stays pending; none rejects. */
  readonly answers: Promise<Answer>[];
  kill(): void;
}

/** Asks for sizes in a child process, which, unlike a thread, can be left behind or killed when a mount hangs. */
export function statInChild(paths: readonly Buffer[]): StatChild {
  const settlers: ((answer: Answer) => void)[] = [];
  const answers = paths.map(() => new Promise<Answer>((resolve) => settlers.push(resolve)));
  const giveUp = (): void => {
    for (const settle of settlers) settle("probe_failed");
  };

  try {
    const { spawn } = require("node:child_process") as typeof import("node:child_process");
    const child = spawn("/bin/sh", ["-c", SCRIPT], {
      cwd: "/",
      detached: true,
      env: { PATH: `${process.env.PATH ?? "/usr/local/bin"}:/usr/bin:/bin`, LC_ALL: "C" },
      stdio: ["pipe", "pipe", "ignore"],
    });
    let running = true;
    child.on("error", giveUp).on("close", () => {
      running = false;
      giveUp();
    });
    child.stdin.on("error", () => {}).end(paths.map((path, index) => `${index} ${escaped(path)}\n`).join(""));

    let unfinished = "";
    child.stdout.setEncoding("latin1").on("data", (chunk: string) => {
      const lines = (unfinished + chunk).split("\n");
      unfinished = lines.pop() ?? "";
      for (const line of lines) {
        const [, index, text = ""] = /^(\d+) (.*)$/.exec(line) ?? [];
        settlers[Number(index)]?.(parseAnswer(text));
      }
    });
    child.unref();
    (child.stdout as Socket).unref();

    const kill = (): void => {
      // The whole group, and without waiting: a process in a dead mount may be unkillable.
      if (running && child.pid !== undefined) killGroup(child.pid);
    };
    return { answers, kill };
  } catch {
    // A host that is out of processes, descriptors or memory.
    giveUp();
    return { answers, kill: () => {} };
  }
}

function killGroup(leader: number): void {
  try {
    process.kill(-leader, "SIGKILL");
  } catch {
    // It has just ended by itself.
  }
}

function escaped(path: Buffer): string {
  return path
    .toString("latin1")
    .replace(/[^\w/.-]/g, (byte) => `\\0${byte.charCodeAt(0).toString(8).padStart(3, "0")}`);
}

function parseAnswer(text: string): Answer {
  if (/^\d+(?: -?\d+){5}$/.test(text)) {
    // stat prints some counts with a sign; statfs(2) has them unsigned.
    const counts = text.split(" ").map((field) => (field.startsWith("-") ? 2 ** 64 : Number(field)));
    const [bsize = 0, blocks = 0, bfree = 0, bavail = 0, files = 0, ffree = 0] = counts;
    return spaceOf({ bsize, blocks, bfree, bavail, files, ffree });
  }
  const message = text.toLowerCase();
  const known = [...getSystemErrorMap().values()].find(([, wording]) => wording === message);
  return ERRORS[message] ?? known?.[0] ?? "probe_failed";
}
