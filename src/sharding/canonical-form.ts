import type { CollationWeights } from './collation-weights.js';

/** In UTF-16 code units: three characters of the basic plane, or two beyond it. */
const LONGEST_CONTRACTION = 4;
const ASCII_END = 0x80;

/** Rewrites strings so that those which are equal under a collation, trailing spaces aside, become identical. */
export class CanonicalForm {
  private static readonly cache = new WeakMap<CollationWeights, CanonicalForm>();
  private readonly contractionHeads = new Set<string>();
  /** No contraction lies wholly in ASCII, so these are enough for an ASCII string. */
  private readonly asciiFolds: readonly (string | undefined)[];

  private constructor(private readonly weights: CollationWeights) {
    for (const source of weights.folds.keys()) {
      const [head] = source;
      if (head !== undefined && head !== source) this.contractionHeads.add(head);
    }
    this.asciiFolds = Array.from({ length: ASCII_END }, (_, code) => weights.folds.get(String.fromCharCode(code)));
  }

  /** Shared by all tables with the collation. */
  static under(weights: CollationWeights): CanonicalForm {
    const form = CanonicalForm.cache.get(weights) ?? new CanonicalForm(weights);
    CanonicalForm.cache.set(weights, form);
    return form;
  }

  of(text: string): string {
    let form = '';
    let copied = 0;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code >= ASCII_END) return this.ofUnicode(text);
      const fold = this.asciiFolds[code];
      if (fold === undefined) continue;
      form += text.slice(copied, at) + fold;
      copied = at + 1;
    }
    return form + text.slice(copied);
  }

  private ofUnicode(text: string): string {
    const { folds, supplementaryFold } = this.weights;
    let form = '';
    for (let at = 0; at < text.length; ) {
      const source = this.sourceAt(text, at);
      form += folds.get(source) ?? (source.length === 2 ? supplementaryFold : undefined) ?? source;
      at += source.length;
    }
    return form;
  }

  /** The longest contraction that starts here, or else one character. */
  private sourceAt(text: string, at: number): string {
    const character = String.fromCodePoint(text.codePointAt(at) ?? 0);
    if (!this.contractionHeads.has(character)) return character;
    for (let length = LONGEST_CONTRACTION; length > character.length; length--) {
      const source = text.slice(at, at + length);
      if (this.weights.folds.has(source)) return source;
    }
    return character;
  }
}
