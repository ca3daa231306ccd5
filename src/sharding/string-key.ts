import { isUtf8 } from 'node:buffer';
import { isAscii } from '../charset/charset.js';
import { CanonicalForm } from './canonical-form.js';
import { charsetOfCollation } from './collation-scheme.js';
import type { CollationWeights } from './collation-weights.js';
import type { KeyContext } from './constant.js';
import { type KeyType, typeArguments, type Value } from './key-type.js';
import type { KeyColumn } from './rule.js';

/** A number that a node prints just as it was typed. */
const PRINTED_NUMBER = /^(0|-?[1-9]\d{0,29}(\.\d{1,30})?)$/;
/** What decoding leaves of bytes that were not valid, so that the node sees something else. */
const DAMAGED = /[\ufffd\p{Surrogate}]/u;
const SUPPLEMENTARY = /[\u{10000}-\u{10ffff}]/u;
const ASCII_SUPERSET = /^(ascii|latin\d|cp125\d|gbk|gb2312)$/;

function withoutTrailing(text: string, padding: string): string {
  let end = text.length;
  while (end > 0 && text[end - 1] === padding) end--;
  return text.slice(0, end);
}

function printed(value: Value): string | undefined {
  return value.kind === 'exact' && PRINTED_NUMBER.test(value.text) ? value.text : undefined;
}

/** A CHAR or VARCHAR column. The key is the value's canonical form under the collation. */
export class TextKey implements KeyType {
  readonly signature: string;
  private readonly length: number;
  private readonly charset: string;
  private readonly form: CanonicalForm;
  private readonly trims: boolean;
  private readonly storesAscii: boolean;

  constructor(
    column: KeyColumn,
    private readonly weights: CollationWeights,
  ) {
    this.length = typeArguments(column)[0] ?? 1;
    this.charset = charsetOfCollation(weights.collation);
    this.form = CanonicalForm.under(weights);
    // CHAR forgets trailing spaces even under NO PAD.
    this.trims = weights.padsSpaces || column.dataType === 'char';
    this.storesAscii = this.inRepertoire(String.fromCharCode(...Array(0x80).keys()));
    this.signature = `${weights.collation} ${this.trims ? 'trimmed' : 'whole'}`;
  }

  store(value: Value, context: KeyContext): string | undefined {
    const text = this.textOf(value) ?? printed(value);
    if (text === undefined) return undefined;
    if (text.length <= this.length) return this.keyOf(text);
    const kept = Array.from(text.slice(0, 2 * this.length))
      .slice(0, this.length)
      .join('');
    const losesOnlySpaces = withoutTrailing(text, ' ').length <= kept.length;
    return losesOnlySpaces || (!context.strict && value.kind === 'text') ? this.keyOf(kept) : undefined;
  }

  read(value: Value): string | undefined {
    return value.kind === 'text' ? this.keyOf(value.value) : undefined;
  }

  /** Against a number the column is read as a number, which strings on any shard may equal. */
  equal(value: Value): string | undefined {
    const text = this.textOf(value);
    return text === undefined ? undefined : this.keyOf(text);
  }

  between(): undefined {
    return undefined;
  }

  private keyOf(text: string): string {
    const form = this.form.of(text);
    return this.trims ? withoutTrailing(form, ' ') : form;
  }

  /** The string that reaches the column unchanged. */
  private textOf(value: Value): string | undefined {
    const text = value.kind === 'bytes' ? this.decode(value.value) : value.kind === 'text' ? value.value : undefined;
    if (text === undefined || (this.storesAscii && isAscii(text))) return text;
    return !DAMAGED.test(text) && this.inRepertoire(text) ? text : undefined;
  }

  private decode(bytes: Buffer): string | undefined {
    if (!isUtf8(bytes)) return undefined;
    const text = bytes.toString('utf8');
    return this.charset.startsWith('utf8') || (ASCII_SUPERSET.test(this.charset) && isAscii(text)) ? text : undefined;
  }

  private inRepertoire(text: string): boolean {
    const { repertoire } = this.weights;
    if (repertoire === 'unicode') return true;
    if (repertoire === 'bmp') return !SUPPLEMENTARY.test(text);
    return Array.from(text).every((character) => repertoire.has(character));
  }
}

/** A BINARY or VARBINARY column. The key has a character for each byte, without the zeros that pad a BINARY. */
export class BinaryKey implements KeyType {
  readonly signature: string;
  private readonly length: number;

  constructor(column: KeyColumn) {
    this.signature = column.dataType;
    this.length = typeArguments(column)[0] ?? 1;
  }

  store(value: Value, context: KeyContext): string | undefined {
    const bytes = this.bytesOf(value) ?? printed(value);
    if (bytes === undefined) return undefined;
    if (bytes.length > this.length && (context.strict || value.kind === 'exact')) return undefined;
    return this.keyOf(bytes.slice(0, this.length));
  }

  read(value: Value): string | undefined {
    return this.equal(value);
  }

  equal(value: Value): string | undefined {
    const bytes = this.bytesOf(value);
    return bytes === undefined ? undefined : this.keyOf(bytes);
  }

  between(): undefined {
    return undefined;
  }

  private keyOf(bytes: string): string {
    return this.signature === 'binary' ? withoutTrailing(bytes, '\0') : bytes;
  }

  /** The bytes of other text depend on the connection's character set. */
  private bytesOf(value: Value): string | undefined {
    if (value.kind === 'bytes') return value.value.toString('latin1');
    return value.kind === 'text' && isAscii(value.value) ? value.value : undefined;
  }
}
