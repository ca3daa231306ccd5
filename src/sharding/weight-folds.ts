import type { CollationScheme } from './collation-scheme.js';

/** Stands for a weight that occurs only within expansions. */
const NAMELESS = '\ufffd';

/** UCA computes two 16-bit halves, the first from FB00 up, for a character that its table leaves out. */
const UCA_WEIGHT = /FB.{6}|.{4}/g;

function splitWeights(hex: string, scheme: CollationScheme): readonly string[] {
  if (scheme.kind === 'uca') return hex.length === 4 ? [hex] : (hex.match(UCA_WEIGHT) ?? []);
  return scheme.kind === 'expanding' ? (hex.match(/../g) ?? []) : [hex];
}

/** The character from which a computed UCA weight was made. */
function implicitCharacter(weight: string): string | undefined {
  if (weight.length !== 8 || weight < 'FB40') return undefined;
  const both = Number.parseInt(weight, 16);
  return String.fromCodePoint((((both >>> 16) & 0x3f) << 15) | (both & 0x7fff));
}

/** The lowest rank names a weight: small letters and digits, then other printable ASCII, then by code point. */
function rank(character: string): number {
  const code = character.codePointAt(0) ?? 0;
  if (code > 0x7e) return code;
  if (/[a-z0-9 ]/.test(character)) return code - 0x200;
  return /[^A-Z]/.test(character) && code > 0x20 ? code - 0x100 : code;
}

function isOneCharacter(text: string): boolean {
  return text.length === ((text.codePointAt(0) ?? 0) > 0xffff ? 2 : 1);
}

/**
 * The `folds` of a collation, from the weight string in upper-case hex of each character and contraction. They
 * depend on which weights are equal, and not on the numbers that a server gives them.
 */
export function foldsFromWeights(
  weightStrings: ReadonlyMap<string, string>,
  scheme: CollationScheme,
): ReadonlyMap<string, string> {
  const names = new Map<string, string>();
  for (const [source, hex] of weightStrings) {
    if (!isOneCharacter(source)) continue;
    const rival = names.get(hex);
    if (rival === undefined || rank(source) < rank(rival)) names.set(hex, source);
  }
  const nameOf = (weight: string): string =>
    (scheme.kind === 'uca' ? implicitCharacter(weight) : undefined) ?? names.get(weight) ?? NAMELESS;
  const folds = new Map<string, string>();
  for (const [source, hex] of weightStrings) {
    let form = '';
    for (const weight of splitWeights(hex, scheme)) form += nameOf(weight);
    if (form !== source || !isOneCharacter(source)) folds.set(source, form);
  }
  return folds;
}
