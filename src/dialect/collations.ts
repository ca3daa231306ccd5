import type { DialectTarget } from './target.js';

const MYSQL_8_COLLATION = /^utf8mb4_(?:(\w+)_)?0900_(a[is]_c[is]|bin)$/;

/** MySQL's language codes, by MariaDB's names for the same rules. */
const LANGUAGES: Readonly<Record<string, string>> = {
  cs: 'czech',
  da: 'danish',
  de_pb: 'german2',
  eo: 'esperanto',
  es: 'spanish',
  es_trad: 'spanish2',
  et: 'estonian',
  hr: 'croatian',
  hu: 'hungarian',
  is: 'icelandic',
  la: 'roman',
  lt: 'lithuanian',
  lv: 'latvian',
  pl: 'polish',
  ro: 'romanian',
  sk: 'slovak',
  sl: 'slovenian',
  sv: 'swedish',
  tr: 'turkish',
  vi: 'vietnamese',
};

/** On MariaDB, its closest match for one of MySQL 8's own collations. Any other name comes back as it is. */
export function collationOn(target: DialectTarget, name: string): string {
  const [, code, strength] = MYSQL_8_COLLATION.exec(name.toLowerCase()) ?? [];
  if (target.flavor === 'mysql' || strength === undefined) return name;
  if (target.collations.some((known) => known.name === name.toLowerCase())) return name;
  if (strength === 'bin') return 'utf8mb4_nopad_bin';
  if (code === undefined) return `utf8mb4_uca1400_nopad_${strength}`;
  return Object.hasOwn(LANGUAGES, code) ? `utf8mb4_uca1400_${LANGUAGES[code]}_nopad_${strength}` : name;
}
