import { expect, it } from 'vitest';
import { SqlError } from '../../src/errors/sql-error.js';
import { findAll } from '../../src/sql/find-all.js';
import { fingerprint } from '../../src/sql/fingerprint.js';
import { type ParsedStatement, type ParseOptions, parseStatement } from '../../src/sql/parse.js';
import { ALL_STATEMENTS } from './statements.js';
import { optionsFor, type Random, randomFrom } from './support.js';

// FLOE_FUZZ_SECONDS replaces the fixed number of cases with a duration.
const SEED = Number(process.env.FLOE_FUZZ_SEED ?? 1);
const SECONDS = Number(process.env.FLOE_FUZZ_SECONDS ?? 0);
const CASES = 40_000;

const OPTIONS = ['utf8mb4', 'gbk', 'latin1'].flatMap((charset) =>
  ['', 'ANSI', 'NO_BACKSLASH_ESCAPES,HIGH_NOT_PRECEDENCE'].map((mode) =>
    optionsFor({ charset, mode, allowParameters: true }),
  ),
);

const piecesOf = (sql: string) => sql.match(/\w+|\s+|[^\w\s]/g) ?? [];
const WORDS = [...new Set(ALL_STATEMENTS.flatMap(piecesOf))];
const TROUBLE = [
  ...'\'"`\\;?@.(){}#\0\n\xbf\xa0',
  '/*',
  '*/',
  '/*!',
  '/*!50000',
  '/*M!',
  '/*+',
  '/!TDDL:',
  '--',
  '-- ',
];

function mutated(random: Random) {
  const pieces: string[] = piecesOf(random.pick(ALL_STATEMENTS));
  for (let count = random.below(4); count > 0; count--) {
    const at = random.below(pieces.length + 1);
    const length = 1 + random.below(6);
    const other = piecesOf(random.pick(ALL_STATEMENTS));
    const from = random.below(other.length);
    const run = pieces.slice(at, at + length).join('');
    const replacement = random.pick([
      () => '',
      () => random.pick(WORDS),
      () => random.pick(TROUBLE),
      () => String.fromCharCode(random.below(256)),
      () => other.slice(from, from + length).join(''),
      () => run.repeat(random.below(50) === 0 && run.length < 100 ? 2000 : 2),
    ])();
    pieces.splice(at, random.pick([0, 1, length]), replacement);
  }
  return pieces.join('');
}

function parsedOrRefused(sql: string, options: ParseOptions) {
  try {
    return parseStatement(sql, options);
  } catch (error) {
    if (error instanceof SqlError) return undefined;
    throw error;
  }
}

function check(holds: boolean, promise: string) {
  if (!holds) throw new Error(`Broken: ${promise}`);
}

const serialized = (tree: unknown, skip: (key: string, owner: { kind?: string }) => boolean = () => false) =>
  JSON.stringify(tree, function (this: object, key, value) {
    return skip(key, this) ? undefined : typeof value === 'bigint' ? String(value) : value;
  });

function checkSpans(node: object, length: number) {
  if ('start' in node && 'end' in node) {
    const { start, end } = node as { start: number; end: number };
    check(start >= 0 && start <= end && end <= length, 'spans lie in the text');
  }
  for (const child of Object.values(node)) if (child && typeof child === 'object') checkSpans(child, length);
}

/** What a node receives must read the same, whatever the node's version. */
function checkResolved({ text, statement, parameterCount }: ParsedStatement, options: ParseOptions) {
  if (statement.kind === 'comment') return;
  const again = parseStatement(text, { ...options, versionId: 999_999 });
  check(again.text === text && serialized(again.statement) === serialized(statement), 'resolved text is final');
  check(findAll(statement, 'parameter').length === parameterCount, 'every parameter is in the tree');
}

function checkFingerprint(sql: string, parsed: ParsedStatement, options: ParseOptions, random: Random) {
  const print = fingerprint(sql, options);
  if (!print) return false;
  let twin = sql;
  for (let index = print.literals.length - 2; index >= 0; index -= 2) {
    const [start, end] = print.literals.slice(index, index + 2);
    const old = sql.slice(start, end);
    const others = old.startsWith("'")
      ? ["''", "'*/ --'", "'1''2'"]
      : old.includes('.')
        ? ['0.', '12.34']
        : ['0', '987'];
    twin = twin.slice(0, start) + random.pick(others) + twin.slice(end);
  }
  const twinKey = fingerprint(twin, options)?.key;
  if (twinKey === undefined) return false;
  const shape = ({ statement }: ParsedStatement) =>
    serialized(
      statement,
      (key, { kind }) => key === 'start' || key === 'end' || (key === 'value' && kind === 'literal'),
    );
  check(twinKey === print.key, 'other literals give the same key');
  check(shape(parseStatement(twin, options)) === shape(parsed), 'one key means one tree');
  return true;
}

it(
  'answers any text with a sound tree or an SQL error',
  () => {
    const random = randomFrom(SEED);
    const deadline = Date.now() + SECONDS * 1000;
    const counts = { tried: 0, parsed: 0, fingerprinted: 0 };
    for (; SECONDS > 0 ? Date.now() < deadline : counts.tried < CASES; counts.tried++) {
      const sql = mutated(random);
      const options = random.pick(OPTIONS);
      try {
        const parsed = parsedOrRefused(sql, options);
        if (!parsed) {
          fingerprint(sql, options);
          continue;
        }
        counts.parsed++;
        checkSpans(parsed.statement, parsed.text.length);
        checkResolved(parsed, options);
        if (checkFingerprint(sql, parsed, options, random)) counts.fingerprinted++;
      } catch (cause) {
        const settings = `${options.charset.name}, sql_mode '${options.mode.text}'`;
        throw new Error(`Seed ${SEED}, case ${counts.tried} (${settings}): ${JSON.stringify(sql)}`, { cause });
      }
    }
    if (SECONDS > 0) console.info(counts);
    expect(counts.parsed).toBeGreaterThan(counts.tried / 10);
    expect(counts.fingerprinted).toBeGreaterThan(counts.tried / 50);
  },
  (SECONDS + 60) * 1000,
);
