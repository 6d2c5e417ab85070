const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
const LABELS = `(?:(?:\\w+|${QUOTED})=${QUOTED},?)*`;
const EXEMPLAR = `(?: # \\{${LABELS}\\} \\S+(?: \\S+)?)?`;
const SAMPLE = new RegExp(
  `^(?:([a-zA-Z_:][\\w:]*)(?:\\{(${LABELS})\\})?|\\{(${QUOTED}),?(${LABELS})\\}) (\\S+)${EXEMPLAR}$`,
  "s",
);
const LABEL = new RegExp(`(\\w+|${QUOTED})=(${QUOTED})`, "gs");
const TYPE = new RegExp(`^# TYPE (${QUOTED}|\\S+) (\\S+)$`, "s");

const unquoted = (text: string) =>
  text.startsWith('"') ? text.slice(1, -1).replace(/\\(.)/g, (_, c) => (c === "n" ? "\n" : c)) : text;

/** A page in either format, read without any of the exporter's code. */
export class Page {
  text: string;
  samples: { name: string; labels: Record<string, string>; value: number }[] = [];
  types = new Map<string, string>();

  constructor(text: string) {
    this.text = text;
    for (const line of text.split("\n")) {
      const [, family, type] = TYPE.exec(line) ?? [];
      if (family) this.types.set(unquoted(family), type);
      if (line === "" || line.startsWith("#")) continue;
      const [, classic, after, quoted = "", within, value] = SAMPLE.exec(line) ?? [];
      const name = classic ?? unquoted(quoted);
      if (!name) throw new Error(`not a sample: ${line}`);
      const labels = [...(after ?? within ?? "").matchAll(LABEL)].map((pair) => pair.slice(1).map(unquoted));
      this.samples.push({ name, labels: Object.fromEntries(labels), value: Number(value.replace("Inf", "Infinity")) });
    }
  }

  names() {
    return [...new Set(this.samples.map(({ name }) => name))];
  }

  /** The series of a metric that have these labels, among others. */
  series(name: string, labels: Record<string, string> = {}) {
    return this.samples.filter(
      (sample) => sample.name === name && Object.entries(labels).every(([key, value]) => sample.labels[key] === value),
    );
  }

  /** The value of the one such series; undefined if there is none. */
  value(name: string, labels: Record<string, string> = {}) {
    const found = this.series(name, labels);
    if (found.length > 1) throw new Error(`${found.length} series of ${name} have ${JSON.stringify(labels)}`);
    return found[0]?.value;
  }

  sum(name: string, labels: Record<string, string> = {}) {
    return this.series(name, labels).reduce((sum, { value }) => sum + value, 0);
  }

  /** The values of a metric by one label. */
  by(name: string, label: string, labels: Record<string, string> = {}) {
    return Object.fromEntries(this.series(name, labels).map((sample) => [sample.labels[label], sample.value]));
  }

  labelValues(name: string, label: string) {
    return Object.keys(this.by(name, label));
  }

  /** The `error_type` of each collector that failed. */
  failures() {
    const failed = this.series("system_exporter_collector_duration_seconds").filter(({ labels }) => labels.error_type);
    return Object.fromEntries(failed.map(({ labels }) => [labels.collector, labels.error_type]));
  }
}
