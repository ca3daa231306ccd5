import { type ByteString, isAscii } from '../../charset/charset.js';
import type { Warning } from '../../errors/sql-error.js';
import { stringLiteral } from '../../planner/text/shipping.js';
import type { Expression } from '../../sql/ast/expression.js';
import { parseStatement } from '../../sql/parse.js';
import { type Invocation, rowFormatOf } from '../session/invocation.js';
import type { Session } from '../session/session.js';
import { integerValue, NULL_VALUE, type Value } from '../variables/value.js';
import { CapturedRows } from './captured-rows.js';
import { runData } from './data-statement.js';

/** Runs a query made from parts of another statement. It must hold all of that statement's `?`, in their order. */
export async function selectRows(
  session: Session,
  invocation: Invocation,
  sql: ByteString,
): Promise<{ rows: CapturedRows['rows']; warnings: readonly Warning[] }> {
  const parsed = parseStatement(sql, session.environment.prepareOptions);
  if (parsed.statement.kind !== 'query') throw new Error('A query that Floe made is not a query');
  const captured = new CapturedRows(rowFormatOf(invocation));
  const { completion } = await runData(session, { ...invocation, parsed }, parsed.statement, captured);
  return { rows: captured.rows, warnings: completion.warnings };
}

/** The values of a statement's expressions, with the types that user variables would give them. */
export async function evaluate(
  session: Session,
  invocation: Invocation,
  expressions: readonly Expression[],
): Promise<{ values: readonly Value[]; warnings: readonly Warning[] }> {
  const known = expressions.map((expression) => knownValue(session, expression));
  if (known.every((value) => value !== undefined)) return { values: known, warnings: [] };
  const { text } = invocation.parsed;
  const names = expressions.map((_, index) => `_floe_${index}`);
  const list = expressions.map(({ start, end }, index) => `(${text.slice(start, end)}) AS ${names[index]}`);
  const { warnings } = await selectRows(session, invocation, `SELECT ${list.join(', ')} INTO @${names.join(', @')}`);
  return { values: names.map((name) => session.userVariables.take(name)), warnings };
}

/** Spares the statements that drivers send on connecting a trip to a node. */
function knownValue({ userVariables, environment }: Session, expression: Expression): Value | undefined {
  if (expression.kind === 'user-variable') return userVariables.get(expression.name);
  if (expression.kind !== 'literal') return undefined;
  const { type, value, charset } = expression;
  if (type === 'null') return NULL_VALUE;
  if (type === 'boolean' || type === 'integer')
    return value.length < 19 ? integerValue(String(BigInt(value))) : undefined;
  if (type !== 'string' || charset || !isAscii(value) || !environment.literalsKeepTheirText) return undefined;
  const collation = environment.settings.get('collation_connection')?.replaceAll("'", '`');
  const sql = `${stringLiteral(environment.parseOptions.charset.name, value)} COLLATE ${collation}`;
  return { sql, text: value, isNumber: false };
}
