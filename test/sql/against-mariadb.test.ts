import type { Connection, RowDataPacket } from 'mysql2/promise';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type PlainServer, startPlainServer } from '../support/mariadb.js';
import { MARIADB_STATEMENTS } from './statements.js';
import { errorOf, expressionOf, grouped, groupedJoins, parse, type Random, randomFrom, selectOf } from './support.js';

const CASES = Number(process.env.FLOE_PARSER_CASES ?? 1500);

let server: PlainServer;
let connection: Connection;

beforeAll(async () => {
  server = await startPlainServer();
  connection = await server.connect({ flags: ['-IGNORE_SPACE'] });
  await connection.query('CREATE DATABASE oracle');
  await connection.query('USE oracle');
  await connection.query('CREATE TABLE operands (a TEXT, b TEXT, c TEXT, d TEXT) CHARSET utf8mb4');
  await connection.query('INSERT INTO operands VALUES (1, 2, 3, 4), (5, 6, 7, 8)');
  for (const [index, name] of ['p', 'q', 'r', 's'].entries()) {
    await connection.query(`CREATE TABLE ${name} (${name} INT)`);
    await connection.query(`INSERT INTO ${name} VALUES (1), (${index + 2})`);
  }
});

afterAll(() => server.stop());

const hex = (bytes: string) => Buffer.from(bytes, 'latin1').toString('hex');

async function rowsOf(sql: string) {
  return (await connection.query<RowDataPacket[]>({ sql, rowsAsArray: true }))[0];
}

const rowsOrCode = (sql: string) => rowsOf(sql).catch((error) => error.errno as number);

/** Preparing parses a statement without running it. */
async function isSyntaxError(sql: string) {
  return (await rowsOrCode(`PREPARE checked FROM x'${hex(sql)}'`)) === 1064;
}

/** Runs exactly these bytes under these settings. */
async function runBytes(sql: string, charset: string, mode = '') {
  await connection.query(`SET NAMES ${charset}, sql_mode = '${mode}', character_set_results = utf8mb4`);
  const outcome = await rowsOrCode(`EXECUTE IMMEDIATE x'${hex(sql)}'`);
  await connection.query("SET NAMES utf8mb4, sql_mode = ''");
  return outcome;
}

describe('acceptance', () => {
  it.each(MARIADB_STATEMENTS)('both read %s', async (sql) => {
    expect(errorOf(sql)).toBeUndefined();
    expect(await isSyntaxError(sql)).toBe(false);
  });

  it.each([
    'SELEC 1',
    'SELECT',
    'SELECT 1 +',
    'SELECT 1 FROM',
    'SELECT (1',
    'SELECT 1)',
    "SELECT 'open",
    'SELECT `open',
    'SELECT 1 /* open',
    'SELECT a, * FROM t',
    'SELECT 1 = NOT 0',
    'SELECT 1 IN ()',
    'SELECT 1.5e',
    "SELECT x'1'",
    'SELECT COUNT (*) FROM t',
    'SELECT ? FROM t',
    'SELECT select FROM t',
    'SELECT * FROM t LEFT JOIN u',
    'SELECT * FROM t WHERE a = 1 b',
    'SELECT * FROM t LIMIT -1',
    'SELECT * FROM t ORDER BY a UNION SELECT 1',
    '\n\nSELECT 1,\n  2,\n  FROM t',
    `SELECT 1 FROM t WHERE ) ${'abcdefghi '.repeat(7)}`,
    "SELECT 'é' FROM t WHERE ) 'é';  ",
    'SELECT 1; SELECT 2',
    'INSERT INTO t VALUES (1,)',
    'UPDATE t SET a = 1 LIMIT 1 OFFSET 2',
    'DELETE t FROM t LIMIT 1',
    'CREATE TABLE t (a VARCHAR)',
    'CREATE TABLE t (a INT,)',
    'ALTER TABLE t ADD',
    'START TRANSACTION READ',
  ])('both find the same place of error in %j', async (sql) => {
    const theirs = await connection.query(sql).catch((error) => error);
    const ours = errorOf(Buffer.from(sql).toString('latin1'));
    expect(ours?.code).toBe(1064);
    expect(ours?.message).toBe(theirs.message.replace('MariaDB', 'MySQL'));
  });
});

describe('grouping', () => {
  const INFIXES = `OR || XOR AND && = <=> <> < >= | & << + - * / % DIV MOD ^ LIKE REGEXP`.split(' ');

  function operand(random: Random) {
    const prefix = random.below(4) === 0 ? random.pick(['NOT', '!', '-', '~', 'BINARY', 'INTERVAL 1 DAY +']) : '';
    return `${prefix} ${random.pick(['a', 'b', 'c', 'd'])}`;
  }

  function operation(random: Random) {
    if (random.below(3) > 0) return `${random.pick(INFIXES)} ${operand(random)}`;
    return random.pick([
      'IS NULL',
      'IS NOT TRUE',
      'IN (a, b)',
      'NOT IN (c, d)',
      '+ INTERVAL 1 DAY',
      'COLLATE utf8mb4_bin',
      `NOT LIKE ${operand(random)}`,
      `LIKE ${operand(random)} ESCAPE '!'`,
      `SOUNDS LIKE ${operand(random)}`,
      `BETWEEN ${operand(random)} AND ${operand(random)}`,
      `NOT BETWEEN a ${random.pick(['+', 'LIKE', '|'])} b AND ${operand(random)}`,
    ]);
  }

  /** The server prints the tree that it built. */
  async function treeOf(expression: string) {
    const outcome = await rowsOrCode(`EXPLAIN EXTENDED SELECT ${expression} AS x FROM operands`);
    return typeof outcome === 'number' ? outcome : (await rowsOf('SHOW WARNINGS')).at(-1)?.[2];
  }

  it.each(['', 'PIPES_AS_CONCAT,HIGH_NOT_PRECEDENCE'])('of operators under sql_mode %j', async (mode) => {
    const random = randomFrom(1);
    const differences = [];
    let compared = 0;
    await connection.query(`SET sql_mode = '${mode}'`);
    for (let count = 0; count < CASES; count++) {
      const operations = Array.from({ length: 1 + random.below(3) }, () => operation(random));
      const sql = [operand(random), ...operations].join(' ');
      // Only MySQL takes this.
      if (mode && sql.includes('|| INTERVAL')) continue;
      const theirs = await treeOf(sql);
      const ours = errorOf(`SELECT ${sql} AS x`, { mode })?.code ?? (await treeOf(grouped(sql, { mode })));
      if (typeof theirs === 'string') compared++;
      if (ours !== theirs) differences.push({ sql, ours, theirs });
    }
    await connection.query("SET sql_mode = ''");
    expect(differences.slice(0, 10)).toEqual([]);
    expect(compared).toBeGreaterThan(CASES / 2);
  });

  it('of joins', async () => {
    const random = randomFrom(2);
    const outcomeOf = (from: string) => rowsOrCode(`SELECT p, q, r, s FROM ${from} ORDER BY 1, 2, 3, 4`);
    const names = ['p', 'q', 'r', 's'];
    let compared = 0;
    for (let count = 0; count < CASES; count++) {
      let from = 'p';
      for (let index = 1; index < names.length; index++) {
        from += ` ${random.pick([',', 'JOIN', 'JOIN', 'LEFT JOIN', 'RIGHT JOIN', 'NATURAL JOIN'])} ${names[index]}`;
        while (random.below(5) < 2) from += ` ON ${names[random.below(index)]} = ${names[index]}`;
      }
      const theirs = await outcomeOf(from);
      const ours = errorOf(`SELECT * FROM ${from}`)?.code ?? (await outcomeOf(groupedJoins(from)));
      if (typeof theirs !== 'number') compared++;
      expect(ours, from).toEqual(theirs);
    }
    expect(compared).toBeGreaterThan(CASES / 20);
  });
});

describe('lexing', () => {
  const STRING_PIECES = ['\\', '\\', "'", "''", '"', 'n', '0', '%', '_', 'Z', ' ', '\xbf', '\x81', '`', '\n', '*/'];

  it.each([
    ['latin1', ''],
    ['latin1', 'NO_BACKSLASH_ESCAPES'],
    ['gbk', ''],
    ['gbk', 'NO_BACKSLASH_ESCAPES'],
  ])('gives a string in %s under %j the same bytes', async (charset, mode) => {
    const random = randomFrom(3);
    let compared = 0;
    for (let count = 0; count < CASES / 5; count++) {
      const literal = `_binary'${Array.from({ length: random.below(6) }, () => random.pick(STRING_PIECES)).join('')}'`;
      const theirs = await runBytes(`SELECT HEX(${literal})`, charset, mode);
      if (errorOf(`SELECT HEX(${literal})`, { charset, mode })) {
        expect(theirs, literal).toBeTypeOf('number');
        continue;
      }
      const ours = expressionOf(literal, { charset, mode });
      if (ours.kind !== 'literal') continue;
      expect([[hex(ours.value).toUpperCase()]], literal).toEqual(theirs);
      compared++;
    }
    expect(compared).toBeGreaterThan(CASES / 20);
  });

  it.each(['latin1', 'latin2', 'cp1250', 'cp1251', 'cp850', 'koi8r'])(
    'never takes a byte that is blank in %s for part of a name',
    async (charset) => {
      let accepted = 0;
      for (let code = 0x80; code <= 0xff; code++) {
        const sql = `SELECT a${String.fromCharCode(code)}b FROM operands`;
        if (errorOf(sql, { charset })) continue;
        accepted++;
        expect(await runBytes(sql, charset), `byte ${code}`).toBeTypeOf('number');
      }
      expect(accepted).toBeGreaterThan(40);
    },
  );

  it('ends comments and numbers in the same places', async () => {
    const pieces = [...'1 1 2 , , + - - -- * / . e x 0 # /* */ */ /*! /*!50000 /*!999999'.split(' '), ' ', ' ', '\n'];
    const random = randomFrom(4);
    let compared = 0;
    for (let count = 0; count < CASES * 2; count++) {
      const sql = `SELECT 1${Array.from({ length: 1 + random.below(6) }, () => random.pick(pieces)).join('')} `;
      const theirs = await rowsOrCode(sql);
      if (errorOf(sql)) {
        expect(theirs, sql).toBeTypeOf('number');
      } else if (typeof theirs !== 'number') {
        expect(selectOf(sql).items.length, sql).toBe(theirs[0]?.length);
        expect(await rowsOrCode(parse(sql).text), sql).toEqual(theirs);
        compared++;
      }
    }
    expect(compared).toBeGreaterThan(CASES / 5);
  });

  it('reserves no word that the server leaves free', async () => {
    const keywords = await rowsOf("SELECT word FROM information_schema.keywords WHERE word RLIKE '^[A-Z]'");
    const wronglyReserved = [];
    for (const sql of keywords.map((row) => `SELECT t.a FROM t AS ${row[0]}`)) {
      if (errorOf(sql) && !(await isSyntaxError(sql))) wronglyReserved.push(sql);
    }
    expect(keywords.length).toBeGreaterThan(500);
    expect(wronglyReserved).toEqual([]);
  });
});
