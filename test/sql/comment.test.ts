import { describe, expect, it } from 'vitest';
import { errorOf, parse } from './support.js';

describe('versioned comments', () => {
  it.each([
    ['SELECT 1 /* plain */ + 2', 'SELECT 1 /* plain */ + 2'],
    ['SELECT 1 /*! + 2 */', 'SELECT 1  + 2 '],
    ['SELECT 1 /*!80032 + 2*/', 'SELECT 1  + 2'],
    ['SELECT 1 /*!80033 + 2*/', 'SELECT 1 '],
    ['SELECT 1 /*!100100 + 2*/', 'SELECT 1 '],
    ['SELECT 1 /*M! + 2*/', 'SELECT 1 '],
    ['SELECT /*!1234*/', 'SELECT 1234'],
    ["SELECT /*!50000 '*/' /* a */ */", "SELECT  '*/' /* a */ "],
    ['SELECT 1 /*!99999 /* a */ ; */', 'SELECT 1 '],
    ['SELECT/*!a*/b', 'SELECT a b'],
    ['SELECT 1--/*! 1*/', 'SELECT 1--/**/  1'],
    ["SELECT '/*! a */'", "SELECT '/*! a */'"],
  ])('%s becomes %s', (sql, text) => expect(parse(sql).text).toBe(text));

  it("runs MariaDB's own when the announced version is one of MariaDB's", () => {
    expect(parse('SELECT 1 /*M!100100 + 2*/', { versionId: 101100 }).text).toBe('SELECT 1  + 2');
  });

  it.each(['SELECT /*! 1', 'SELECT /*! 1; */', 'SELECT 1 /*!99999', 'SELECT 1 */'])('%s is an error', (sql) => {
    expect(errorOf(sql)?.code).toBe(1064);
  });
});

describe('optimizer hints', () => {
  it('stay, unless a node could act on more than the plan', () => {
    expect(parse('SELECT /*+ NO_ICP(t) */ 1').text).toBe('SELECT /*+ NO_ICP(t) */ 1');
    expect(parse('SELECT /*+ set_var(sql_mode = ANSI) */ 1').text).toBe('SELECT  1');
    expect(parse('SELECT /*+ QB_NAME(`*/ 1').text).toBe('SELECT  1');
  });
});

describe('TDDL hints', () => {
  const hintsOf = (body: string) => parse(`/*+TDDL:${body}*/ SELECT 1`).hints;

  it.each(['/*+TDDL:', '/*TDDL:', '/!+TDDL:', '/!TDDL:', '/*+ tddl: '])(
    '%s opens one, and leaves no trace',
    (opening) => {
      for (const sql of [`${opening}node(0)*/SELECT 1`, `SELECT${opening}node(0)*/1`]) {
        expect(parse(sql)).toMatchObject({ text: 'SELECT 1', hints: { nodes: [0] } });
      }
    },
  );

  it.each([
    ["node('G0', 'G1')", { nodes: ['G0', 'G1'] }],
    ["NODE='G0'", { nodes: ['G0'] }],
    ["NODE IN ('G0','G1')", { nodes: ['G0', 'G1'] }],
    ['scan()', { scan: { tables: [] } }],
    ["SCAN='t' AND SLAVE", { scan: { tables: ['t'] }, replica: 'slave' }],
    ["scan(node='0,1, 2')", { scan: { nodes: [0, 1, 2] } }],
    ["scan('t1', condition='t1.id = 2')", { scan: { tables: ['t1'], condition: 't1.id = 2' } }],
    ["t1.id=2 AND t1.s='x'", { scan: { tables: ['t1'], condition: "t1.id=2 AND t1.s='x'" } }],
    [`scan('t1', real_table=("t1_00", "t1_01"))`, { scan: { realTables: ['t1_00', 't1_01'] } }],
    ['master() socket_timeout(0)', { replica: 'master', socketTimeoutMs: 0 }],
    ['SOCKET_TIMEOUT=40000', { socketTimeoutMs: 40000 }],
  ])('%s', (body, expected) => expect(hintsOf(body)).toMatchObject(expected));

  it('limits their length', () => {
    expect(errorOf(`/*+TDDL:${'a=1 '.repeat(20_000)}*/ SELECT 1`)?.message).toMatch('longer than 65536 bytes');
  });

  it('gathers parameters', () => {
    expect(Object.fromEntries(hintsOf("cmd_extra(a=TRUE, B='x') c=-1").parameters)).toEqual({
      A: 'TRUE',
      B: 'x',
      C: '-1',
    });
  });

  it.each(['node(', 'node(0) node(1)', 'nodes(0)', 'socket_timeout(x)', 'a'])('%s is an error', (body) => {
    expect(errorOf(`/*+TDDL:${body}*/ SELECT 1`)?.code).toBe(4509);
  });
});
