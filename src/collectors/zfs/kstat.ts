// https://github.com/openzfs/zfs/blob/master/module/os/linux/spl/spl-kstat.c
import { firstLine } from "../../host/scanner.js";
import { textOf } from "../../support/text.js";

export interface Kstat {
  /** By names that are fit for a metric's. */
  readonly values: ReadonlyMap<string, number>;
  /** Only a dataset's file has one. */
  readonly dataset?: string;
}

const INT64 = 3;
const UINT64 = 4;
const NAME = /^\w[\w-]{0,254}$/;
/** The name may have blanks. */
const DATASET = /^dataset_name +7 +(.+)\n/m;

/** A line about the file itself, the titles `name type data`, and a line for each figure. */
export function parseNamedKstat(bytes: Buffer): Kstat | undefined {
  const line = firstLine(bytes);
  if (!(line.nextLine() && line.nextIs("name") && line.nextIs("type") && line.nextIs("data"))) return undefined;
  const values = new Map<string, number>();
  while (line.nextLine()) {
    const [name, type] = [line.word(), line.integer()];
    const value = type === UINT64 ? line.integer() : type === INT64 ? line.signed() : Number.NaN;
    if (NAME.test(name) && !Number.isNaN(value)) values.set(name.replaceAll("-", "_"), value);
  }
  const dataset = DATASET.exec(bytes.toString("latin1"))?.[1];
  return { values, dataset: dataset && textOf(dataset) };
}

const IO_COLUMNS = "nread nwritten reads writes wtime wlentime wupdate rtime rlentime rupdate wcnt rcnt".split(" ");

/** A pool's `io`, which OpenZFS had until 2.1: a line about the file, a line of titles and a line of figures. */
export function parseIoKstat(bytes: Buffer): Kstat | undefined {
  const line = firstLine(bytes);
  if (!(line.nextLine() && IO_COLUMNS.every((title) => line.nextIs(title)) && line.nextLine())) return undefined;
  return { values: new Map(IO_COLUMNS.map((title) => [title, line.integer()])) };
}
