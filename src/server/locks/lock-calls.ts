import type { ByteString } from '../../charset/charset.js';
import { unsupported } from '../../errors/sql-error.js';
import type { Analysis } from '../../planner/analysis/analysis.js';
import { isLockCall, isVolatile } from '../../planner/analysis/functions.js';
import type { SessionValue } from '../../planner/context.js';
import type { Call, Expression } from '../../sql/ast/expression.js';
import type { Query } from '../../sql/ast/query.js';
import { childExpressions } from '../../sql/walk.js';

/** SQL text, with expressions of the statement among it. */
export type Fragment = readonly (ByteString | Expression)[];

/** A call of GET_LOCK() or its kin, which a server would reach only if all the guards are true. */
export interface LockCall {
  readonly call: Call;
  readonly guards: readonly Fragment[];
}

/** These evaluate an argument any number of times, by rules that are not followed here. */
const IRREGULAR = ['BENCHMARK', 'DECODE', 'DECODE_ORACLE', 'ELT', 'MAKE_SET', 'NVL2'];
const FIRST_NOT_NULL = ['COALESCE', 'IFNULL', 'NVL'];

/** An INT, as on a server, which ORDER BY cannot take for a position. */
export function lockResult(value: number | null): SessionValue {
  return { sql: `IF(${value !== null},${value ?? 0},NULL)` };
}

/** The statement's lock calls in the order of their evaluation. Refuses one that would not be evaluated just once. */
export function lockCallsOf({ statement, binding: { expressions } }: Analysis): LockCall[] {
  const all = expressions.filter(isLockCall);
  if (all.length === 0) return [];
  const found = statement.kind === 'query' ? inQuery(statement, []) : [];
  const stray = all.find((each) => !found.some(({ call }) => call === each));
  if (stray) throw unsupported(`${stray.name}() outside DO, SET and a SELECT without tables, or once for each row,`);
  const assigned = expressions.flatMap((part) => (part.kind === 'variable-assignment' ? part.variable.name : []));
  const partsOf = (roots: Fragment): Expression[] =>
    expressions.filter((part) =>
      roots.some((root) => typeof root !== 'string' && root.start <= part.start && part.end <= root.end),
    );
  // Guards and arguments are evaluated ahead of the statement, and guards again within it.
  const changes = (part: Expression): boolean =>
    part.kind === 'user-variable' ? assigned.includes(part.name) : part.kind === 'next-value';
  for (const { call, guards } of found) {
    const guarding = partsOf(guards.flat());
    if ([...guarding, ...partsOf(call.args)].some(changes) || guarding.some(isRandom))
      throw unsupported(`${call.name}() that depends on a value which changes during the statement`);
  }
  return found;
}

function isRandom(part: Expression): boolean {
  return part.kind === 'call' && isVolatile(part);
}

function inQuery({ body, limit }: Query, guards: readonly Fragment[]): LockCall[] {
  const keepsRow = !limit || (!limit.offset && limit.count.kind === 'literal' && Number(limit.count.value) > 0);
  if (body.kind !== 'select' || body.from || body.having || !keepsRow) return [];
  const { where, items } = body;
  const selected = where ? [...guards, ['(', where, ') IS TRUE']] : guards;
  return [
    ...(where ? inExpression(where, guards) : []),
    ...items.flatMap((item) => (item.kind === 'item' ? inExpression(item.expression, selected) : [])),
  ];
}

function inExpression(expression: Expression, guards: readonly Fragment[]): LockCall[] {
  if (expression.kind === 'subquery') return inQuery(expression.query, guards);
  if (expression.kind === 'call' && IRREGULAR.includes(expression.name)) return [];
  const inner = childExpressions(expression).flatMap((child, position) => {
    const calls = inExpression(child, []);
    const reached = calls.length > 0 ? [...guards, ...guardsOf(expression, child, position)] : [];
    return calls.map(({ call, guards: own }) => ({ call, guards: [...reached, ...own] }));
  });
  return isLockCall(expression) ? [...inner, { call: expression, guards }] : inner;
}

/** What must hold for a server to evaluate this operand. */
function guardsOf(parent: Expression, child: Expression, position: number): Fragment[] {
  const earlierAre = (test: string, count = position): Fragment[] =>
    childExpressions(parent)
      .slice(0, count)
      .map((each) => ['(', each, `) IS ${test}`]);
  if (parent.kind === 'logical' && parent.operator !== 'xor')
    return earlierAre(parent.operator === 'and' ? 'NOT FALSE' : 'NOT TRUE');
  if (parent.kind === 'call' && FIRST_NOT_NULL.includes(parent.name)) return earlierAre('NULL');
  if (parent.kind === 'call' && parent.name === 'IF' && position > 0)
    return earlierAre(position === 1 ? 'TRUE' : 'NOT TRUE', 1);
  if (parent.kind !== 'case' || child === parent.operand) return [];
  const guards: Fragment[] = [];
  for (const { when, result } of parent.branches) {
    if (child === when) break;
    const test = parent.operand ? ['((', parent.operand, ') = (', when, '))'] : ['(', when, ')'];
    guards.push([...test, child === result ? ' IS TRUE' : ' IS NOT TRUE']);
    if (child === result) break;
  }
  return guards;
}
