import { isUtf8 } from "node:buffer";

/**
 * Bytes that the host chose (a path, a device name) as text. A byte that is not UTF-8 is spelled `\xFC`,
 * where U+FFFD would make two such names one.
 */
export function hostText(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let text = "";
  for (let at = 0; at < bytes.length; ) {
    const start = at;
    const length = [1, 2, 3, 4].find((size) => isUtf8(bytes.subarray(start, start + size)));
    at += length ?? 1;
    text += length ? bytes.toString("utf8", start, at) : `\\x${bytes.toString("hex", start, at).toUpperCase()}`;
  }
  return text;
}

/** `hostText` for a raw name: one that has a character for each of its bytes, since it need not be UTF-8. */
export const textOf = (raw: string): string => hostText(Buffer.from(raw, "latin1"));

export const rawOf = (text: string): string => Buffer.from(text).toString("latin1");

/** The text of a file that a person saved: UTF-8 or UTF-16, with or without a BOM, else Windows-1252. Lines end in LF. */
export function savedText(bytes: Buffer): string {
  return decode(bytes)
    .replace(/^\uFEFF+/, "")
    .replace(/\r+\n?/g, "\n");
}

function decode(bytes: Buffer): string {
  const [first, second] = bytes;
  // Without a BOM, UTF-16 shows in the zero byte of its first character, which is ASCII in every format read here.
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return bytes.toString("utf16le");
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) {
    return Buffer.from(bytes.subarray(0, bytes.length & ~1))
      .swap16()
      .toString("utf16le");
  }
  if (isUtf8(bytes)) return bytes.toString();
  // Line by line, so that one accent from an old editor does not garble the UTF-8 in the rest of the file.
  return bytes.toString("latin1").replace(/[^\n]+/g, (line) => {
    const raw = Buffer.from(line, "latin1");
    // Some Node releases decode this encoding as Latin-1 unless they are streaming.
    return isUtf8(raw) ? raw.toString() : new TextDecoder("windows-1252").decode(raw, { stream: true });
  });
}
