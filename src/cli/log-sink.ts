import { fstatSync, write } from "node:fs";
import { isatty } from "node:tty";

const STDERR = 2;
/** What may wait for a reader, terminal or disk that takes nothing. Later lines are lost. */
const MAX_WAITING = 2 ** 20;

export type Sink = (line: string) => void;

export function plainSink(): Sink {
  // A full disk or a closed pipe loses the line, not the exporter.
  process.stderr.on("error", () => {});
  return (line) => {
    if (process.stderr.writableLength < MAX_WAITING) process.stderr.write(line);
  };
}

/** Node writes to a file or a terminal on the event loop, which a frozen disk or a Ctrl-S would then stop. */
export function offLoopSink(): Sink {
  if (process.platform === "win32" || !(isatty(STDERR) || fstatSync(STDERR).isFile())) return plainSink();
  let waiting = "";
  let isWriting = false;
  const send = (bytes: Buffer): void => {
    isWriting = true;
    write(STDERR, bytes, (error, count) => {
      if (!error && count < bytes.length) return send(bytes.subarray(count));
      isWriting = false;
      sendWaiting();
    });
  };
  const sendWaiting = (): void => {
    if (isWriting || waiting === "") return;
    send(Buffer.from(waiting));
    waiting = "";
  };
  return (line) => {
    if (waiting.length < MAX_WAITING) waiting += line;
    sendWaiting();
  };
}
