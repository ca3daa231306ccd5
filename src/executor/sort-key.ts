import type { ByteString } from '../charset/charset.js';
import type { SortKey } from '../planner/plan.js';

export type KeyValue = number | bigint | string | null;

const SAFE_DIGITS = 15;

export function keyValue({ order }: SortKey, text: ByteString | null | undefined): KeyValue {
  if (text === null || text === undefined) return null;
  if (order === 'bytes') return text;
  if (order === 'floating-point') return Number(text);
  const digits = text.includes('.') || text.includes(':') ? text.replace(/[.:]/g, '') : text;
  return digits.length > SAFE_DIGITS ? BigInt(digits) : Number(digits);
}

export function compareKeys(keys: readonly SortKey[], left: readonly KeyValue[], right: readonly KeyValue[]): number {
  for (let index = 0; index < keys.length; index++) {
    const order = compareKey(keys[index] as SortKey, left[index] ?? null, right[index] ?? null);
    if (order !== 0) return order;
  }
  return 0;
}

/** Negative when `left` comes first. NULL is lower than any value. */
export function compareKey(key: SortKey, left: KeyValue, right: KeyValue): number {
  const order =
    key.selected && typeof left === 'string' && typeof right === 'string'
      ? compareCharacters(left, right, key.selected.weights)
      : ascending(left, right, key.padWeight);
  return key.descending ? -order : order;
}

function ascending(left: KeyValue, right: KeyValue, padWeight: Buffer | undefined): number {
  if (left === null || right === null) return Number(left !== null) - Number(right !== null);
  if (padWeight?.length && typeof left === 'string' && typeof right === 'string' && left.length !== right.length) {
    const [length, pad] = [Math.max(left.length, right.length), padWeight.toString('latin1')];
    return ascending(left.padEnd(length, pad), right.padEnd(length, pad), undefined);
  }
  return left < right ? -1 : Number(left > right);
}

const SPACE = 0x20;
/** Such collations give every character beyond the basic plane this one's weight. */
const REPLACEMENT_CHARACTER = 0xfffd;

function characterBytes(text: ByteString, at: number): number {
  const lead = text.charCodeAt(at);
  return lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : lead >= 0xc0 ? 2 : 1;
}

function characterAt(text: ByteString, at: number): number {
  if (at >= text.length) return SPACE;
  const lead = text.charCodeAt(at);
  if (lead < 0xc0) return lead;
  const second = text.charCodeAt(at + 1) & 0x3f;
  if (lead < 0xe0) return ((lead & 0x1f) << 6) | second;
  return lead < 0xf0 ? ((lead & 0x0f) << 12) | (second << 6) | (text.charCodeAt(at + 2) & 0x3f) : REPLACEMENT_CHARACTER;
}

/** UTF-8 texts, the shorter padded with spaces. */
function compareCharacters(left: ByteString, right: ByteString, weights: Uint16Array): number {
  for (let l = 0, r = 0; l < left.length || r < right.length; ) {
    const order = (weights[characterAt(left, l)] as number) - (weights[characterAt(right, r)] as number);
    if (order !== 0) return order;
    l += characterBytes(left, l);
    r += characterBytes(right, r);
  }
  return 0;
}
