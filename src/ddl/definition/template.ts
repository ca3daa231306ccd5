import type { ByteString, Charset } from '../../charset/charset.js';
import type { Span } from '../../sql/ast/expression.js';
import { quoteIdentifier } from '../../sql/quote.js';
import { type Edit, splice } from '../../sql/splice.js';

/** A name that differs from shard to shard. */
export type Slot = { readonly kind: 'table' } | { readonly kind: 'parent' | 'constraint'; readonly name: string };

/** Statement bytes in which each character above the byte range stands for one of the slots. */
export interface Template {
  readonly sql: ByteString;
  readonly slots: readonly Slot[];
}

const FIRST_MARK = 0x100;
const MARKS = /[\u0100-\uffff]/g;

export function render({ sql, slots }: Template, charset: Charset, sqlFor: (slot: Slot) => string): ByteString {
  return sql.replace(MARKS, (mark) => {
    const slot = slots[mark.charCodeAt(0) - FIRST_MARK];
    if (!slot) throw new Error('A DDL template has a mark without a slot');
    return charset.encode(sqlFor(slot));
  });
}

/** With logical names, and this SQL for the table's own. */
export function renderLogical(template: Template, charset: Charset, tableSql: string): ByteString {
  return render(template, charset, (slot) => (slot.kind === 'table' ? tableSql : quoteIdentifier(slot.name)));
}

/** Gathers the edits that turn a client's DDL into one that a node takes. */
export class TemplateBuilder {
  readonly #edits: Edit[] = [];
  readonly #slots: Slot[] = [];

  constructor(
    readonly text: ByteString,
    readonly charset: Charset,
  ) {}

  /** The bytes as typed. */
  typed({ start, end }: Span): ByteString {
    return this.text.slice(start, end);
  }

  add(edit: Edit): void {
    this.#edits.push(edit);
  }

  replace({ start, end }: Span, sql: string): void {
    this.#edits.push({ start, end, text: this.charset.encode(sql) });
  }

  insert(position: number, sql: string): void {
    this.replace({ start: position, end: position }, sql);
  }

  /** Takes along the edits made within the span so far, and puts `lead` before it. */
  move(span: Span, position: number, lead = ''): void {
    const within = this.#edits.filter(({ start }) => start < span.end);
    const text = `${lead} ${splice(this.text, span, within)} `;
    this.#edits.push({ start: position, end: position, text });
    this.#edits.unshift({ start: span.start, end: span.end, text: '' });
  }

  slot({ start, end }: Span, slot: Slot): void {
    this.#edits.push({ start, end, text: String.fromCharCode(FIRST_MARK + this.#slots.length) });
    this.#slots.push(slot);
  }

  build(span: Span): Template {
    return { sql: splice(this.text, span, this.#edits), slots: [...this.#slots] };
  }
}
