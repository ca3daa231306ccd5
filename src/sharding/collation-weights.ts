/**
 * What a collation's weights say about equal strings. Every weight is written as one character that has it, so
 * strings that compare equal have one canonical form.
 */
export interface CollationWeights {
  readonly collation: string;
  /** Trailing spaces do not count (PAD SPACE). */
  readonly padsSpaces: boolean;
  /** The canonical form of each character, and of each contraction, that is not its own. */
  readonly folds: ReadonlyMap<string, string>;
  /** Set when all characters beyond U+FFFF are equal: their canonical form. */
  readonly supplementaryFold?: string;
  /** The characters that the character set stores unchanged. */
  readonly repertoire: 'unicode' | 'bmp' | ReadonlySet<string>;
}
