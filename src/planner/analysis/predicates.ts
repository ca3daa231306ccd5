import type { Column } from '../../catalog/schema.js';
import type { Expression } from '../../sql/ast/expression.js';
import type { Join, Query, TableExpression } from '../../sql/ast/query.js';
import {
  type BaseRelation,
  type Binding,
  type Block,
  type BoundColumn,
  boundColumn,
  type Relation,
} from './binding.js';
import { isAggregate, isSequential, isVolatile, someExpression } from './functions.js';
import { contains, joinPairs } from './join-outputs.js';

/** Rows whose `own` value equals no value of `other` cannot affect the result. */
export interface Link {
  readonly own: Column;
  readonly other: BoundColumn;
}

/** What may be used to leave out rows of one table without changing the statement's result. */
export interface Restrictions {
  /** Conditions that a row must meet. They may mention other tables too. */
  readonly conditions: readonly Expression[];
  readonly links: readonly Link[];
  /** Every row of the outermost block comes from exactly one row of this table. */
  readonly drivesResult: boolean;
}

export function conjuncts(expression: Expression | undefined): readonly Expression[] {
  if (!expression) return [];
  return expression.kind === 'logical' && expression.operator === 'and'
    ? expression.operands.flatMap(conjuncts)
    : [expression];
}

/** Walks from a table up through the joins and derived tables above it, collecting what filters its rows. */
export function restrictionsOf(binding: Binding, relation: BaseRelation): Restrictions {
  const conditions: Expression[] = [];
  const pairs: (BoundColumn | undefined)[][] = [];
  // Past an outer join, a dropped row comes back as NULLs, so only conditions that reject NULLs still apply.
  let nullable = false;
  const consider = (condition: Expression | undefined): void => {
    for (const each of conjuncts(condition)) {
      if (!nullable || rejectsNull(binding, each, relation)) conditions.push(each);
    }
  };
  const counted = binding.expressions.some(isSequential);
  let block = relation.block;
  for (let step: Relation | undefined = relation; step; step = counted ? undefined : block.passesTo) {
    block = step.block;
    for (const join of joinsAbove(block.from, step)) {
      if (join.type === (contains(join.left, step) ? 'left' : 'right')) continue;
      consider(join.on);
      pairs.push(...joinPairs(block, join).map((pair) => pair.map(({ bound }) => bound)));
      nullable ||= join.type !== 'inner';
    }
    consider(block.where);
    // ROWNUM() and variable assignments count the rows that reach them.
    if (counted && conjuncts(block.where).some((each) => someExpression(each, isSequential))) {
      return { conditions: [], links: [], drivesResult: false };
    }
    pairs.push(...membershipsOf(binding, block));
  }
  for (const condition of conditions) pairs.push(...equalPairs(binding, condition));
  return { conditions, links: linksFrom(relation, pairs), drivesResult: !nullable && block === binding.root };
}

function joinsAbove(from: TableExpression | undefined, relation: Relation): Join[] {
  if (from?.kind !== 'join') return [];
  return [...joinsAbove(contains(from.left, relation) ? from.left : from.right, relation), from];
}

function rejectsNull(binding: Binding, condition: Expression, relation: BaseRelation): boolean {
  const isOwn = (expression: Expression): boolean => boundColumn(binding, expression)?.relation === relation;
  switch (condition.kind) {
    case 'binary':
      return condition.operator !== '<=>' && (isOwn(condition.left) || isOwn(condition.right));
    case 'between':
    case 'in-list':
      return isOwn(condition.operand);
    case 'is':
      return condition.negated && condition.test === 'null' && isOwn(condition.operand);
    case 'logical': {
      const rejects = (operand: Expression): boolean => rejectsNull(binding, operand, relation);
      return condition.operator === 'or' ? condition.operands.every(rejects) : condition.operands.some(rejects);
    }
    default:
      return isOwn(condition);
  }
}

function blockOf(binding: Binding, query: Query): Block | undefined {
  return binding.blocks.find((block) => block.query === query);
}

function soleColumn(binding: Binding, block: Block | undefined): BoundColumn | undefined {
  const [item, further] = block?.select?.items ?? [];
  return item?.kind === 'item' && !further ? boundColumn(binding, item.expression) : undefined;
}

/** The pairs of columns that are equal in every row that meets the condition. */
function equalPairs(binding: Binding, condition: Expression): (BoundColumn | undefined)[][] {
  const columnOf = (side: Expression): BoundColumn | undefined =>
    side.kind === 'subquery' ? soleColumn(binding, blockOf(binding, side.query)) : boundColumn(binding, side);
  if (condition.kind === 'binary' && condition.operator === '=') {
    const [left, right] = [columnOf(condition.left), columnOf(condition.right)];
    return [[left, right]];
  }
  if (condition.kind === 'in-query' && !condition.negated) {
    return [[boundColumn(binding, condition.operand), soleColumn(binding, blockOf(binding, condition.query))]];
  }
  const inner = condition.kind === 'exists' ? blockOf(binding, condition.query) : undefined;
  if (!inner || inner.grouped) return [];
  return conjuncts(inner.where).flatMap((each) =>
    each.kind === 'binary' && each.operator === '='
      ? [[boundColumn(binding, each.left), boundColumn(binding, each.right)]]
      : [],
  );
}

/** In `WHERE a IN (SELECT b …)`, the subquery's rows matter only where `b` is a value of `a`. */
function membershipsOf(binding: Binding, block: Block): (BoundColumn | undefined)[][] {
  if (block.grouped || block.windowed || block.query?.limit) return [];
  return conjuncts(block.parent?.where).flatMap((condition) =>
    condition.kind === 'in-query' && condition.query === block.query ? equalPairs(binding, condition) : [],
  );
}

function linksFrom(relation: BaseRelation, pairs: readonly (BoundColumn | undefined)[][]): Link[] {
  return pairs.flatMap(([first, second]) => {
    const [own, other] = first?.relation === relation ? [first, second] : [second, first];
    return own?.relation === relation && other && other.relation !== relation && compareAlike(own.column, other.column)
      ? [{ own: own.column, other }]
      : [];
  });
}

/** A value of one column, written as a literal, matches in the other column exactly what the join would match. */
function compareAlike(left: Column, right: Column): boolean {
  if (left.family !== right.family) return false;
  if (left.family === 'text') return left.collation?.name === right.collation?.name;
  return ['integer', 'decimal', 'binary', 'date', 'datetime'].includes(left.family);
}

/** A shard can evaluate the expression from one table's row alone, and always to the same value. */
export function isLocalTo(binding: Binding, expression: Expression, relation: BaseRelation): boolean {
  const isOwn = (part: Expression): boolean => boundColumn(binding, part)?.relation === relation;
  return isRepeatable(binding, expression, isOwn) && !someExpression(expression, isAggregate);
}

/** Evaluating it on a shard gives what evaluating it again over the same row gives anywhere else. */
export function isRepeatable(
  binding: Binding,
  expression: Expression,
  allows: (column: Expression) => boolean,
): boolean {
  return !someExpression(expression, (part) => {
    switch (part.kind) {
      case 'column':
        return !allows(part);
      case 'user-variable':
        return binding.expressions.some(({ kind }) => kind === 'variable-assignment');
      case 'call':
        return isVolatile(part) || part.over !== undefined || ['VALUES', 'VALUE', 'DEFAULT'].includes(part.name);
      default:
        return isVolatile(part) || 'query' in part || part.kind === 'match';
    }
  });
}
