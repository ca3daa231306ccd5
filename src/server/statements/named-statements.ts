import { SqlError } from '../../errors/sql-error.js';
import { Analysis } from '../../planner/analysis/analysis.js';
import { isDataStatement } from '../../planner/planner.js';
import type { Deallocate, Execute, Prepare } from '../../sql/ast/session.js';
import { findAll } from '../../sql/find-all.js';
import { parseStatement } from '../../sql/parse.js';
import { splice } from '../../sql/splice.js';
import { describePrepared } from '../data/describe.js';
import { planContext } from '../data/plan-context.js';
import type { Invocation } from '../session/invocation.js';
import type { Session } from '../session/session.js';
import type { Done } from '../statement-context.js';
import { Prepared } from './prepared.js';

export async function prepareNamed(session: Session, { name, source }: Prepare): Promise<Done> {
  const { namedStatements, instance, environment, userVariables } = session;
  const key = name.name.toLowerCase();
  namedStatements.delete(key);
  const limit = instance.limits.maxPreparedStatements;
  if (namedStatements.size >= limit) {
    throw new SqlError(
      1461,
      '42000',
      `Can't create more than max_prepared_stmt_count statements (current value: ${limit})`,
    );
  }
  const { encode } = environment.parseOptions.charset;
  const sql = source.kind === 'literal' ? source.value : encode(userVariables.get(source.name).text ?? 'NULL');
  const prepared = new Prepared(session, sql);
  const invocation = prepared.invocation(session, []);
  if (['prepare', 'execute', 'deallocate'].includes(invocation.parsed.statement.kind)) {
    throw new SqlError(1295, 'HY000', 'This command is not supported in the prepared statement protocol yet');
  }
  await describePrepared(session, invocation);
  namedStatements.set(key, prepared);
  return { kind: 'done', info: 'Statement prepared' };
}

export function deallocateNamed(session: Session, { name }: Deallocate): void {
  if (!session.namedStatements.delete(name.name.toLowerCase())) throw unknownHandler(name.name, 'DEALLOCATE PREPARE');
}

/** The statement that an EXECUTE stands for, with its values written in. */
export function boundNamed(session: Session, outer: Invocation, { name, using }: Execute): Invocation {
  const prepared = session.namedStatements.get(name.name.toLowerCase());
  if (!prepared) throw unknownHandler(name.name, 'EXECUTE');
  const invocation = prepared.invocation(session, undefined);
  const { statement, text, hints, parameterCount } = invocation.parsed;
  if (using.length !== parameterCount) throw new SqlError(1210, 'HY000', 'Incorrect arguments to EXECUTE');
  const values = using.map((each) => {
    if (each.kind === 'literal') return outer.parsed.text.slice(each.start, each.end);
    const value = session.userVariables.get(each.name);
    if (value.text === null) return 'NULL';
    // LIMIT takes bare digits only, and a parameter gives way to a column's collation.
    return value.isNumber && /^\d+$/.test(value.text) ? value.text : `(${value.sql.replace(/ COLLATE `\w+`$/, '')})`;
  });
  const edits = findAll(statement, 'parameter').map(({ start, index }) => {
    const position = text.indexOf('?', start);
    return { start: position, end: position + 1, text: ` ${values[index]} ` };
  });
  const sql = isDataStatement(statement)
    ? new Analysis(statement, text, planContext(session, invocation)).source.rewrite(edits)
    : splice(text, statement, edits);
  const parsed = { ...parseStatement(sql, session.environment.parseOptions), hints };
  return { parsed, database: invocation.database, parameters: outer.parameters && [] };
}

function unknownHandler(name: string, statement: string): SqlError {
  return new SqlError(1243, 'HY000', `Unknown prepared statement handler (${name}) given to ${statement}`);
}
