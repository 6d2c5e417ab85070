import { errorType } from "../support/errors.js";

/** Resolves when the text has left the process, so that exiting cannot cut it short. */
export function writeTo(stream: NodeJS.WriteStream, text: string | Uint8Array): Promise<void> {
  stream.on("error", () => {});
  return new Promise((resolve, reject) => {
    // A reader that has seen enough, such as head, is no failure.
    stream.write(text, (error) => (error && errorType(error) !== "EPIPE" ? reject(error) : resolve()));
  });
}

export function alignedColumns(rows: readonly (readonly string[])[], indent = ""): string {
  const widths = (rows[0] ?? []).map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  return rows
    .map(
      (row) =>
        `${indent}${row
          .map((cell, column) => cell.padEnd(widths[column] ?? 0))
          .join("  ")
          .trimEnd()}\n`,
    )
    .join("");
}
