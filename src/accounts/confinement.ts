import { unsupported } from '../errors/sql-error.js';
import { REFUSED_FUNCTIONS } from '../planner/analysis/functions.js';
import type { Expression } from '../sql/ast/expression.js';
import type { Statement } from '../sql/ast/statement.js';
import { operationDenied } from './errors.js';
import type { Footprint } from './needs/need.js';

const PHYSICAL_STATEMENTS: readonly Statement['kind'][] = ['query', 'insert', 'update', 'delete'];
const PHYSICAL_LISTINGS = ['tables', 'table-status', 'columns', 'indexes', 'create-table'];

/** Refuses, for every account, the calls that a node would run with Floe's own rights. */
export function checkCalls({ expressions }: Footprint): void {
  for (const call of expressions) {
    if (call.kind !== 'call') continue;
    if (call.database) throw unsupported('stored functions');
    if (call.name === 'LOAD_FILE') throw operationDenied("the servers' files are out of reach of LOAD_FILE()");
    if (REFUSED_FUNCTIONS.has(call.name)) throw unsupported(`${call.name}()`);
  }
}

/** A node() hint sends the text unchanged, so nothing in it may lead out of the physical database. */
export function checkStaysOnShard(outer: Statement, { needs, expressions }: Footprint): void {
  const statement = outer.kind === 'explain' || outer.kind === 'trace' ? outer.statement : outer;
  const isListing = statement.kind === 'show' && PHYSICAL_LISTINGS.includes(statement.target.kind);
  if (!isListing && !PHYSICAL_STATEMENTS.includes(statement.kind))
    throw operationDenied('a node() hint takes a query, a write or a SHOW of tables');
  const deleted = statement.kind === 'delete' ? (statement.targets ?? []) : [];
  if ([...needs, ...expressions, ...deleted].some((part) => 'database' in part && part.database !== undefined))
    throw operationDenied('a statement with a node() hint cannot name a database');
  if ((statement.kind === 'query' && statement.into) || expressions.some(isUserVariable))
    throw operationDenied("a statement with a node() hint cannot use variables of the node's shared connection");
}

function isUserVariable({ kind }: Expression): boolean {
  return kind === 'user-variable';
}
