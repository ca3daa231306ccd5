/** How the equal strings of a collation are found. */
export type CollationScheme =
  /** Different characters are never equal. */
  | { readonly kind: 'identity' }
  /** Each character has one weight. */
  | { readonly kind: 'simple' }
  /** A character has one or two weights of a byte each. */
  | { readonly kind: 'expanding' }
  /** The Unicode Collation Algorithm. `primary` names the collation that compares its first level alone. */
  | { readonly kind: 'uca'; readonly primary: string };

const UNICODE_CHARSET = /^(utf8|utf8mb3|utf8mb4|ucs2|utf16|utf16le|utf32)$/;

/** Languages whose rules move single letters and add no contraction, such as the Czech `ch`. */
const LANGUAGES =
  'esperanto|estonian|german2|hungarian|icelandic|latvian|persian|polish|roman|romanian|sinhala|slovenian|spanish|swedish|turkish|vietnamese';
const ONE_LEVEL_UCA = new RegExp(`^(unicode|unicode_520|${LANGUAGES})(_nopad)?_ci$`);
const LEVELLED_UCA = new RegExp(`^(0900|uca1400(_(${LANGUAGES}))?(_nopad)?)_a[is]_c[is]$`);

const SIMPLE_LEGACY_CHARSET =
  /^(ascii|latin1|latin2|latin5|latin7|cp850|cp852|cp866|cp1250|cp1251|cp1256|cp1257|greek|hebrew|koi8r|koi8u|macce|macroman|gbk|gb2312|euckr)$/;

export function charsetOfCollation(collation: string): string {
  return collation.replace(/_.*/s, '');
}

export function isUnicodeCharset(charset: string): boolean {
  return UNICODE_CHARSET.test(charset);
}

/** Undefined for a collation under which Floe cannot keep equal values on one shard. */
export function collationScheme(collation: string): CollationScheme | undefined {
  const charset = charsetOfCollation(collation);
  const variant = collation.slice(charset.length + 1);
  if (/^(nopad_|0900_)?bin$/.test(variant)) return { kind: 'identity' };
  if (isUnicodeCharset(charset)) {
    if (/^general(_nopad|_mysql500)?_ci$/.test(variant)) return { kind: 'simple' };
    if (ONE_LEVEL_UCA.test(variant)) return { kind: 'uca', primary: collation };
    if (LEVELLED_UCA.test(variant)) return { kind: 'uca', primary: collation.replace(/a[is]_c[is]$/, 'ai_ci') };
    return undefined;
  }
  if (collation === 'latin1_german2_ci') return { kind: 'expanding' };
  return SIMPLE_LEGACY_CHARSET.test(charset) && variant !== 'czech_cs' ? { kind: 'simple' } : undefined;
}
