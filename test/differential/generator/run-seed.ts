import type { Case } from '../answer.js';
import { Comparison, describeDifference } from '../comparison.js';
import { Expressions, LITERAL } from './expressions.js';
import { makeQuery } from './queries.js';
import { Random } from './random.js';
import { makeSchema } from './schema.js';
import { makeShortcutQuery } from './shortcuts.js';
import { insertValues, makeWrite } from './writes.js';

const SETTINGS = [
  "sql_mode = ''",
  "time_zone = '+05:30'",
  'div_precision_increment = 7',
  "sql_mode = 'STRICT_ALL_TABLES'",
];
const TRANSACTION_STEPS = ['BEGIN', 'BEGIN', 'COMMIT', 'ROLLBACK', 'SAVEPOINT s', 'ROLLBACK TO s'];

/** Makes parameters of some of the marked literals. */
function withLiterals(random: Random, statement: Case, usesParameters: boolean): Case {
  const parameters: (string | number)[] = [];
  const sql = statement.sql.replace(LITERAL, (_, literal: string) => {
    const value = /^-?\d{1,9}$/.test(literal)
      ? Number(literal)
      : /^'[^'\\]*'$/.test(literal)
        ? literal.slice(1, -1)
        : undefined;
    if (!usesParameters || value === undefined || random.chance(40)) return literal;
    parameters.push(value);
    return '?';
  });
  return { ...statement, sql, parameters: usesParameters ? parameters : undefined };
}

function* statementsOf(random: Random, query: typeof makeQuery): Generator<Case> {
  const tables = makeSchema(random);
  const make = new Expressions(random, tables);
  // NULL in a TIMESTAMP column stores the time.
  yield { sql: 'SET timestamp = 1700000000' };
  for (const table of tables) yield { sql: table.createSql, ignores: ['warnings'] };
  for (const table of tables)
    yield { sql: insertValues(make, table, 'INSERT IGNORE', random.between(0, 25) + 1), ignores: ['warnings', 'info'] };
  if (random.chance(40)) yield { sql: `SET ${random.pick(SETTINGS)}` };
  for (;;) {
    if (random.chance(3)) yield { sql: random.pick(TRANSACTION_STEPS) };
    make.comparesWithoutWarnings = random.chance(25);
    if (!make.comparesWithoutWarnings) yield { ...query(make), ignores: ['message'] };
    else {
      const table = random.pick(tables);
      const sql = makeWrite(make, table);
      // How often a condition warns, and at which row a scan does, is up to the plan.
      const scans = !/^\w+ (IGNORE )?INTO \w+ (\([^()]*\) )?VALUES/.test(sql);
      yield { sql, ignores: scans ? ['message', 'warnings', 'info'] : [], anyError: scans || sql.includes('), (') };
      yield { sql: `SELECT * FROM ${table.name}` };
    }
  }
}

/**
 * Compares the servers on one generated schema, until its data differs or `count` statements have run. Odd seeds use
 * the binary protocol, and negative ones aim at the planner's shortcuts.
 */
export async function runSeed(servers, seed: number, count: number, onStatement = (_: Case) => {}) {
  const random = new Random(seed);
  const isBinary = seed % 2 !== 0;
  const comparison = await Comparison.open(servers, 'generated', isBinary ? 'binary' : 'text');
  const outcome = { statements: 0, succeeded: 0, differences: [] as string[] };
  for (const marked of statementsOf(random, seed < 0 ? makeShortcutQuery : makeQuery)) {
    const statement = withLiterals(random, marked, isBinary);
    onStatement(statement);
    const result = await comparison.run(statement);
    const difference = describeDifference(statement, result);
    if (difference) outcome.differences.push(`seed ${seed}, statement ${outcome.statements}: ${difference}`);
    outcome.succeeded += Number(!('error' in result.want));
    const hasDiverged =
      difference &&
      !/^(SELECT|WITH)\b(?! \* FROM \w+$)/.test(statement.sql) &&
      result.differs.some((part) => part === 'rows' || part === 'error');
    if (++outcome.statements === count || hasDiverged) break;
  }
  await comparison.close();
  return outcome;
}
