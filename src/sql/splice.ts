import type { ByteString } from '../charset/charset.js';
import type { Span } from './ast/expression.js';

/** Replaces its span with `text`. An empty span inserts. */
export type Edit = Span & { readonly text: ByteString };

/**
 * The part of `text` under `span`, with the edits that lie within it applied. Edits may come in any order. One that
 * lies inside another's span gives way to it. Insertions at one place keep their order and precede a replacement that
 * starts there; of two replacements of one span, the first holds.
 */
export function splice(text: ByteString, span: Span, edits: readonly Edit[]): ByteString {
  const inside = edits.filter((edit) => edit.start >= span.start && edit.end <= span.end).sort(outermostFirst);
  let result = '';
  let position = span.start;
  for (const edit of inside) {
    if (edit.start < position) {
      if (edit.end > position) throw new Error(`Edits overlap at offset ${edit.start}`);
      continue;
    }
    result += text.slice(position, edit.start) + edit.text;
    position = edit.end;
  }
  return result + text.slice(position, span.end);
}

function outermostFirst(a: Edit, b: Edit): number {
  return a.start - b.start || Number(a.end > a.start) - Number(b.end > b.start) || b.end - a.end;
}
