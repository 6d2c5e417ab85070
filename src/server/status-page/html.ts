/** Markup, as opposed to text. Only `html` makes it, so a string from the host cannot pass for it. */
class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

export type { Markup };
export type Content = Markup | string | number | false | undefined | readonly Content[];

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (content === false || content === undefined) return "";
  if (typeof content === "object") return content.map(sourceOf).join("");
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A template in which whatever is not markup already is escaped. */
export function html(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.map((part, at) => part + sourceOf(contents[at])).join(""));
}

export const code = (text: string): Markup => html`<code>${text}</code>`;

export function table(headings: readonly string[], rows: readonly (readonly Content[])[]): Markup {
  const body = rows.map((cells) => html`<tr>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>\n`);
  return html`<div class="wide"><table><thead><tr>${headings.map((text) => html`<th>${text}</th>`)}</tr></thead>
<tbody>${body}</tbody></table></div>`;
}

/** A list whose items past the first few are folded away, so that a thousand mounts bury nothing below them. */
export function list(items: readonly Markup[], shown: number): Markup {
  const rest = items.slice(shown);
  return html`<ul>${items.slice(0, shown)}</ul>
${rest.length > 0 && html`<details><summary>${rest.length} more</summary><ul>${rest}</ul></details>`}`;
}
