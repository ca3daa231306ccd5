import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { charsetOfCollation, collationScheme } from '../../src/sharding/collation-scheme.js';
import { TextKey } from '../../src/sharding/string-key.js';
import { basicPlane, contractionCandidates } from '../../src/sharding/weighed-characters.js';
import { startPlainServer } from '../support/mariadb.js';
import { column, joint, routerFor, SEED, sqlOf, text, UTC, weightsOf } from './keys.js';

let server;
let connection;
const loaded = new Map();

beforeAll(async () => {
  server = await startPlainServer();
  connection = await server.connect({ charset: 'utf8mb4' });
  await connection.query('CREATE DATABASE test');
  await connection.query('USE test');
  await connection.query("SET sql_mode = '', group_concat_max_len = 1 << 24, sort_buffer_size = 1 << 26");
});
afterAll(() => server?.stop());

async function weightsFor(collation: string) {
  if (!loaded.has(collation)) loaded.set(collation, await weightsOf(connection, collation));
  return loaded.get(collation);
}

async function keyUnder(collation: string) {
  const type = new TextKey(column('k', 'varchar(40)', collation), await weightsFor(collation));
  return (value: string) => type.read(text(value));
}

// Placement is a stored format: a change to any figure here strands existing rows.
describe('pinned placement of strings', () => {
  test.each([
    ['utf8mb4_general_ci', 'abc', 'abc', 2],
    ['utf8mb4_general_ci', 'ÀbC  ', 'abc', 2],
    ['utf8mb4_general_ci', 'Straße', 'strase', 30],
    ['utf8mb4_general_ci', 'Привет', 'ПРЍВЀТ', 8],
    ['utf8mb4_general_ci', '中文', '中文', 26],
    ['utf8mb4_general_ci', '\u{1f600}', '\ufffd', 29],
    ['utf8mb4_general_nopad_ci', 'ABC ', 'abc ', 30],
    ['utf8mb4_bin', 'A ', 'A', 1],
    ['utf8mb4_bin', '\u{1f600}', '\u{1f600}', 3],
    ['utf8mb4_unicode_ci', 'Straße', 'strasse', 11],
    ['utf8mb4_unicode_ci', 'e\u0301\u0001Ａ\u00a0', 'ea', 28],
    ['utf8mb4_unicode_520_ci', 'Æ\u{1d400}', 'aea', 29],
    ['utf8mb4_uca1400_ai_ci', 'Éﬁ中文', 'efi中文', 2],
    ['utf8mb4_uca1400_as_cs', 'Éﬁ中文', 'efi中文', 2],
    ['utf8mb4_turkish_ci', 'İI', 'iI', 0],
    ['latin1_swedish_ci', 'ÉÜå', 'ey[', 7],
    ['latin1_german2_ci', 'Müß', 'muess', 29],
    ['gbk_chinese_ci', 'A中文', 'a中文', 27],
  ])('under %s, %j is hashed as %j, to shard %i of 32', async (collation, value, form, shard) => {
    const router = routerFor(joint('HASH(k)'), [column('k', 'varchar(40)', collation)], await weightsFor(collation));
    expect((await keyUnder(collation))(value)).toBe(form);
    expect(router.place([text(value)], UTC)).toBe(shard);
  });

  test.each([
    'utf8mb4_general_ci',
    'utf8mb4_unicode_ci',
    'utf8mb4_uca1400_ai_ci',
    'latin1_swedish_ci',
    'gbk_chinese_ci',
  ])('under %s, lower-case ASCII is hashed as it stands, as in PolarDB-X', async (collation) => {
    const ascii = 'abcdefghijklmnopqrstuvwxyz 0123456789!"#$%&\'()*+,-./:;<=>?@[\\]^_`{|}';
    expect((await keyUnder(collation))(ascii)).toBe(ascii);
  });
});

/** Each entry lists spellings that some collation takes for the same. */
const ALIKE = [
  ['a', 'A', 'á', 'Å', 'ａ', 'a\u0301', '\u{1d400}', '[', 'ª'],
  ['ae', 'Æ', 'ä', 'AE', 'aa', 'Ä'],
  ['ss', 'ß', 's', 'ſ', 'ẞ', 'š'],
  ['i', 'I', 'ı', 'İ', 'j', 'y', 'ü', 'ue', 'ĳ', 'ij'],
  ['l', 'l·', 'ŀ', 'L·', 'll', 'ł', 'ch', 'Ch', 'ǆ', 'dz'],
  ['', ' ', '\u00a0', '\u3000', '\t', '\0', '\u200b', '\u00ad', '\u0301', '\u0306'],
  ['и', 'й', 'Й', 'и\u0306', 'е', 'ё'],
  ['か', 'カ', 'が', 'ｶ', 'か\u3099'],
  ['一', '⼀', '㊀', '\u3220', '(一)', '豈', '\uf900', '\u{2f800}', '丽'],
  ['한', '\u1112\u1161\u11ab', '\u0e40\u0e01', '\u0e01\u0e40', '\u0e33', '\u0e4d\u0e32'],
  ['\u{1f600}', '\u{1f363}', '\u{20000}', '\ufffd', '?'],
  ['1', '①', '１', '¹', '9!', '½'],
];

const WORDS = fc
  .sample(
    fc
      .array(fc.constantFrom(...ALIKE), { minLength: 1, maxLength: 3 })
      .chain((places) =>
        fc.array(fc.tuple(...places.map((alike) => fc.constantFrom(...alike))), { minLength: 12, maxLength: 12 }),
      ),
    { seed: SEED, numRuns: 150 },
  )
  .flatMap((spellings) => spellings.map((parts) => parts.join('')));

const COLLATIONS = [
  ...['general_ci', 'general_nopad_ci', 'bin', 'unicode_ci', 'unicode_520_nopad_ci', 'german2_ci', 'turkish_ci'],
  ...['uca1400_ai_ci', 'uca1400_nopad_as_cs', 'uca1400_swedish_ai_cs'],
]
  .map((variant) => `utf8mb4_${variant}`)
  .concat('utf8mb3_general_ci', 'utf16_unicode_ci', 'latin1_swedish_ci', 'latin1_german2_ci', 'gbk_chinese_ci');

/** Stores the values, and returns the sets of them that the server takes for equal. */
async function equalSets(collation: string, values: readonly string[]): Promise<string[][]> {
  const type = `varchar(40) CHARACTER SET ${charsetOfCollation(collation)} COLLATE ${collation}`;
  await connection.query(`CREATE OR REPLACE TEMPORARY TABLE t (k ${type}) ENGINE = Aria`);
  await connection.query(`INSERT INTO t VALUES ${values.map((value) => `(${sqlOf(text(value))})`)}`);
  const [rows] = await connection.query(
    'SELECT GROUP_CONCAT(DISTINCT HEX(CONVERT(k USING utf8mb4))) AS members FROM t GROUP BY k HAVING COUNT(*) > 1',
  );
  return rows.map(({ members }) => members.split(',').map((hex) => Buffer.from(hex, 'hex').toString()));
}

async function splitSets(collation: string, values: readonly string[]): Promise<string[][]> {
  const keyOf = await keyUnder(collation);
  const sets = await equalSets(collation, values);
  expect(sets.some((set) => set.length > 1)).toBe(true);
  return sets.filter((set) => new Set(set.map(keyOf)).size > 1).map((set) => set.slice(0, 6));
}

describe('values that the server takes for equal have one key', () => {
  test.each(COLLATIONS)('words under %s', async (collation) => {
    expect(await splitSets(collation, [...WORDS, ...contractionCandidates()])).toEqual([]);
  });

  test.each(['utf8mb4_general_ci', 'utf8mb4_unicode_ci', 'utf8mb4_uca1400_ai_ci'])(
    'every character, and its decomposition, under %s',
    async (collation) => {
      const beyond = Array.from({ length: 0x10000 }, (_, index) => String.fromCodePoint(0x10000 + index));
      const characters = [...basicPlane(), ...beyond];
      const values = new Set([...characters, ...characters.map((character) => character.normalize('NFKD'))]);
      expect(await splitSets(collation, [...values])).toEqual([]);
    },
  );
});

test('a collation with contractions of its own is refused on a key', async () => {
  expect(collationScheme('utf8mb4_spanish2_ci')).toBeUndefined();
  await expect(weightsOf(connection, 'utf8mb4_czech_ci')).rejects.toThrow('Collation utf8mb4_czech_ci on a shard key');
});
